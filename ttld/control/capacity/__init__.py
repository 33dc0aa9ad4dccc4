"""A cache bounded by bytes: what it evicts, how a proxy counts it, and the LRU beside it."""
