"""What l-TTL learns from: each key's history, and how soon keys with a like history came back."""
