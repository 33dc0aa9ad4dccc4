"""The pieces of a format string."""

import re
from collections.abc import Callable
from typing import NamedTuple

CHOSEN_RANK = -9  # of a value that the operator has named


class Value(NamedTuple):
    """A variable or a directive, and the fixed text after it."""

    name: str
    field: str | None
    rank: int = 0  # of two values for one field, the lower is read
    example: str = ""  # shows the spaces and punctuation inside the value
    after: str = ""


def split_format(
    text: str, pattern: re.Pattern[str], describe: Callable[[re.Match[str]], Value | str]
) -> tuple[str, list[Value]]:
    """The opening text and the values. `describe` may find that a match is fixed text."""
    values = [Value("", None)]
    position = 0
    for found in pattern.finditer(text):
        described = describe(found)
        fixed = text[position : found.start()] + (described if isinstance(described, str) else "")
        values[-1] = values[-1]._replace(after=values[-1].after + fixed)
        if isinstance(described, Value):
            values.append(described)
        position = found.end()
    values[-1] = values[-1]._replace(after=values[-1].after + text[position:])
    return values[0].after, values[1:]
