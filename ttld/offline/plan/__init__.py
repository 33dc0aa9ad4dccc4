"""Plans: whether a target can be reached, with which TTLs, and at what size."""
