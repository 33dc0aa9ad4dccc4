"""Keeps text from logs and users harmless in messages."""

from collections.abc import Iterable


def printable(text: str | bytes, limit: int | None = None) -> str:
    """`text` with control characters and broken UTF-8 escaped, cut to `limit` characters."""
    if isinstance(text, bytes):
        text = text.decode(errors="backslashreplace")
    if limit is not None and len(text) > limit:
        text = text[:limit] + "..."
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the nearest valid spelling of `word`, or else every choice."""
    import difflib

    valid = list(choices)
    nearest = difflib.get_close_matches(word[:100].lower(), valid, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(valid)}."
