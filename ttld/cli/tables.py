"""Results on standard output: JSON, or a table that is never cut off."""

from __future__ import annotations

import itertools
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import msgspec

from ttld.base.text import printable

if TYPE_CHECKING:
    from rich.table import Table

_WIDEST = 100


def print_json(result: object) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(result)) + b"\n")
    sys.stdout.buffer.flush()


def print_table(table: Table) -> None:
    """A narrow terminal wraps the lines; Rich by itself would drop digits to fit them."""
    from rich.console import Console

    console = Console(highlight=False, width=10_000)
    console.print(table)


def new_table(headings: Sequence[str], text_columns: int) -> Table:
    """Text on the left, then numbers. Each heading breaks at its first space."""
    # Imported here, as a run with --json is over before Rich would have loaded.
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for position, heading in enumerate(headings):
        two_lines = heading.replace(" ", "\n", 1)
        table.add_column(two_lines, justify="left" if position < text_columns else "right")
    return table


def print_rows(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> None:
    """An empty row leaves a gap. Where the table would be wide, its headings take more lines."""
    from rich.text import Text

    cells = [[printable(cell) for cell in row] for row in rows]
    table = new_table(headings, text_columns)
    widths = [max(map(len, own)) for own in itertools.zip_longest(*cells, fillvalue="")]
    roomy = [max(map(len, heading.split(" ", 1))) for heading in headings]
    if sum(map(max, widths, roomy)) + 2 * len(widths) > _WIDEST:
        for column, heading, width in zip(table.columns, headings, widths, strict=False):
            narrowest = max(width, *map(len, heading.split()), 1)
            column.header = textwrap.fill(heading, narrowest, break_on_hyphens=False)
    for row in cells:
        table.add_row(*map(Text, row))
    print_table(table)


def print_paragraph(text: str) -> None:
    """After an empty line."""
    import shutil  # slow to load, and --json never needs it

    width = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    print("\n" + textwrap.fill(printable(text), width, break_on_hyphens=False))
