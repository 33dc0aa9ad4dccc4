"""What every package shares: batches, hashing, units, addresses and safe text."""
