"""Compiled containers for millions of keys: the index, the timer wheel and their pages."""
