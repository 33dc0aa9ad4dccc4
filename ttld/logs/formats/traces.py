"""Tables with no header: `time id size`, or the columns that the operator has numbered."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ttld.config.settings import LogSyntax
from ttld.logs.fields.names import named_fields
from ttld.logs.formats.columns import ColumnScanner
from ttld.logs.formats.headers import DELIMITERS, UnsureError, split_row
from ttld.logs.notices import excerpt

_NUMBER = re.compile(r"\d{1,20}(?:\.\d{0,20})?", re.ASCII)
_CURE = (
    "Number the columns, as in --field time=1 --field key=2 --field size=3 (`fields` in the "
    "config)."
)


def _is_unix_time(cell: str) -> bool:
    """From 1990 to 2040, in any of the units."""
    return bool(_NUMBER.fullmatch(cell)) and any(
        6.3e8 < float(cell) / 1000**power < 2.2e9 for power in range(4)
    )


def split_trace_row(text: str) -> tuple[str, list[str]]:
    """The delimiter and the cells. Keys may hold a comma, so a row with blanks is cut at those."""
    for delimiter in ("\t", " ", *DELIMITERS):
        cells = split_row(text, delimiter)
        is_cut_well = len(cells) >= 2 and not cells[0].endswith((",", ";", "|"))
        if is_cut_well and any(_NUMBER.fullmatch(cell) for cell in cells):
            return delimiter, cells
    return ",", split_row(text, ",")


def read_trace_row(text: str, syntax: LogSyntax) -> ColumnScanner | None:
    delimiter, cells = split_trace_row(text)
    if named := named_fields(syntax.fields):
        if not all(name.isascii() and name.isdigit() for name in named.values()):
            return None
        by_number = {int(name[:9]): field for field, name in named.items()}
        if max(by_number) > len(cells):
            return None
        fields = [by_number.get(number + 1) for number in range(len(cells))]
        return ColumnScanner("trace", syntax, delimiter, fields)
    numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    if len(cells) < 3 or sum(numeric) < 2:
        return None
    seen = f"the line '{excerpt(text.encode(errors='replace'))}'"
    if syntax.format == "auto":
        if len(cells) > 3 or not (numeric[0] and numeric[2]):
            if 2 * sum(numeric) > len(cells) or _is_unix_time(cells[0]):
                raise UnsureError(f"{seen} has no header, and is not `time id size`. {_CURE}")
            return None
        if _is_unix_time(cells[2]) and not _is_unix_time(cells[0]):
            raise UnsureError(f"in {seen}, the size cannot be told from the time. {_CURE}")
    elif not (numeric[0] and numeric[2]):
        return None
    return ColumnScanner(
        "trace", syntax, delimiter, ["time", "id", "size", *[None] * len(cells[3:])]
    )


def check_time_column(lines: Sequence[str]) -> None:
    """Refuse a trace whose first column jumps about while another one runs like a clock."""
    rows = [cells for _, cells in map(split_trace_row, lines) if len(cells) == 3]
    descents = {}
    for position, column in enumerate(zip(*rows, strict=True)):
        numbers = [float(cell) for cell in column if _NUMBER.fullmatch(cell)]
        if len(numbers) >= max(10, 0.9 * len(column)) and numbers[0] != numbers[-1]:
            descents[position] = sum(b < a for a, b in pairwise(numbers)) / len(numbers)
    ordered = [position for position, share in descents.items() if share < 0.02]
    if descents.get(0, 0) > 0.2 and ordered:
        raise UnsureError(
            f"column {ordered[0] + 1} runs like a time, and column 1 does not. {_CURE}"
        )
