"""A running daemon's tables, for `ttld status` and `ttld demo`."""

from collections.abc import Collection, Mapping

from rich.table import Table
from rich.text import Text

from ttld.base.text import printable
from ttld.base.units import format_duration, format_size
from ttld.cli.tables import new_table
from ttld.control.figures import Figures
from ttld.daemon.web.api import Assessment, LiveStatus, SpaceStatus, TypeStatus

_STYLES = {"good": "green", "idle": "", "waiting": "cyan", "warning": "yellow", "bad": "red"}


def styled(assessment: Assessment) -> Text:
    return Text(printable(assessment.label), _STYLES[assessment.level])


def types_table(
    content_types: Mapping[str, Figures], status: LiveStatus | None, without: Collection[str] = ()
) -> Table:
    """One row for each content type. `without` names columns to leave out."""
    known = status.content_types if status else {}
    rows = [_row(name, figures, known.get(name)) for name, figures in content_types.items()]
    headings = [
        heading
        for heading in rows[0]
        if heading not in without and any(row[heading].plain != "-" for row in rows)
    ]
    table = new_table(headings, text_columns=1)
    for column, heading in zip(table.columns, headings, strict=True):
        if heading in ("policy", "status", "enforcement"):
            column.justify = "left"
    for row in rows:
        table.add_row(*(row[heading] for heading in headings))
    return table


def _row(name: str, figures: Figures, live: TypeStatus | None) -> dict[str, Text]:
    target, ttl_seconds = figures.target_hit_rate, figures.ttl_seconds
    by_bytes = " byte" if figures.metric == "byte" else ""
    has_one_ttl = figures.capacity_bytes is None or target is not None
    cells = {
        "content type": name,
        "policy": figures.policy,
        "requests": f"{figures.requests:,}",
        "target": "-" if target is None else f"{target * 100:.4g}%{by_bytes}",
        "real objects / bytes": _pair(live.hit_rates.real_object, live.hit_rates.real_byte)
        if live
        else "-",
        "simulated objects / bytes": _pair(
            figures.recent_object_hit_rate, figures.recent_byte_hit_rate
        ),
        "TTL": format_duration(ttl_seconds) if has_one_ttl and ttl_seconds is not None else "-",
        "simulated size": format_size(figures.cache_size_bytes),
        "enforcement": live.treatment if live else "-",
    }
    row = {heading: Text(printable(cell)) for heading, cell in cells.items()}
    return row | {"status": styled(live.assessment) if live else Text(figures.status or "-")}


def space_table(space: SpaceStatus) -> Table:
    """The proxy, the simulated cache and the simulated LRU, on the same requests."""
    rates = space.hit_rates
    table = new_table(["", "object hits", "byte hits"], text_columns=1)
    for label, *shares in (
        ("the proxy, real", rates.real_object, rates.real_byte),
        ("ttld, simulated", rates.simulated_object, rates.simulated_byte),
        ("LRU, simulated", rates.lru_object, rates.lru_byte),
    ):
        if shares[0] is not None:
            table.add_row(label, *map(_percent, shares))
    return table


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _pair(objects: float | None, in_bytes: float | None) -> str:
    return "-" if objects is None else f"{_percent(objects)} / {_percent(in_bytes)}"
