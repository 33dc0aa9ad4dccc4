"""Results on standard output: JSON, or a table that is never cut off."""

from __future__ import annotations

import itertools
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import msgspec

from ttld.base.text import printable
from ttld.base.units import format_duration, format_size
from ttld.config.policies import POLICIES
from ttld.control.figures import Figures, total_of

if TYPE_CHECKING:
    from rich.table import Table

_WIDEST = 100
_STATUS_STYLES = {
    "warming": "cyan",
    "tracking": "green",
    "off_target": "yellow",
    "over_budget": "yellow",
    "infeasible": "red",
}
_HEADINGS = (
    "content type",
    "policy",
    "requests",
    "target",
    "object hit rate",
    "byte hit rate",
    "TTL",
    "filter TTL",
)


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
    width = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    print("\n" + textwrap.fill(printable(text), width, break_on_hyphens=False))


def _duration(seconds: float | None) -> str:
    return "-" if seconds is None else format_duration(seconds)


def _has_filter_ttl(figures: Figures) -> bool:
    return figures.policy in POLICIES and POLICIES[figures.policy].has_filter_ttl


def _target(figures: Figures) -> str:
    if figures.target_hit_rate is None:
        return "-"
    return f"{figures.target_hit_rate * 100:.4g}%" + (" byte" if figures.metric == "byte" else "")


def figures_table(content_types: Mapping[str, Figures], *, recent: bool = False) -> Table:
    """One row a content type: rates and size right now, or else over the whole log."""
    from rich.text import Text

    table = new_table([*_HEADINGS, "size now" if recent else "mean size"], text_columns=2)
    table.add_column("status", no_wrap=True)
    for name, figures in content_types.items():
        table.add_row(
            Text(printable(name)),
            Text(printable(figures.policy)),
            f"{figures.requests:,}",
            _target(figures),
            f"{figures.recent_object_hit_rate if recent else figures.object_hit_rate:.1%}",
            f"{figures.recent_byte_hit_rate if recent else figures.byte_hit_rate:.1%}",
            _duration(figures.ttl_seconds),
            _duration(figures.filter_ttl_seconds if _has_filter_ttl(figures) else None),
            format_size(figures.cache_size_bytes if recent else figures.mean_size_bytes),
            Text(figures.status or "-", _STATUS_STYLES.get(figures.status or "", "")),
        )
    if len(content_types) > 1 and not recent:
        total = total_of(content_types.values())
        rates = (f"{total.object_hit_rate:.1%}", f"{total.byte_hit_rate:.1%}")
        size = format_size(total.mean_size_bytes)
        table.add_row("total", "", f"{total.requests:,}", "", *rates, "", "", size, style="bold")
    return table
