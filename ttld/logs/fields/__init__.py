"""The values in a line: times, numbers, keys, cache words, and what logs call them."""
