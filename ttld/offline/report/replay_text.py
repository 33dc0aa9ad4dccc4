"""A replay's result as tables and sentences, for the terminal and the report alike."""

from ttld.base.units import format_size
from ttld.config.policies import POLICIES
from ttld.control.figures import Figures, Totals, total_of
from ttld.offline.replay.result import ReplayResult
from ttld.offline.report import gain
from ttld.offline.report.wording import (
    Table,
    cautions,
    duration_text,
    filter_ttl_text,
    percent,
    status_text,
    target_text,
    weighs_sizes,
    without_empty_columns,
)

_LAST_TTL = "last TTL"
_FIRST_TIME_TTL = "first-time TTL"


def figures_table(result: ReplayResult) -> Table:
    """A row for each content type, and one for the total of several."""
    header = ["content type", "policy", "requests", "target", "object hit rate", "byte hit rate"]
    header += ["mean size", "peak size", _LAST_TTL, _FIRST_TIME_TTL, "last status"]
    rows = [
        [
            *(name, figures.policy, f"{figures.requests:,}"),
            target_text(figures.target_hit_rate, figures.metric),
            *_rates_and_sizes(figures),
            *(duration_text(figures.ttl_seconds), filter_ttl_text(figures), status_text(figures)),
        ]
        for name, figures in result.content_types.items()
    ]
    if len(rows) > 1:
        total = result.total
        rows.append(["total", "", f"{total.requests:,}", "", *_rates_and_sizes(total), "", "", ""])
    return without_empty_columns(Table(header, rows, text_columns=2))


def _rates_and_sizes(totals: Totals) -> list[str]:
    rates = map(percent, (totals.object_hit_rate, totals.byte_hit_rate))
    return [*rates, *map(format_size, (totals.mean_size_bytes, totals.peak_size_bytes))]


def table_notes(table: Table) -> str:
    notes = ["These figures are simulated, from an empty cache at the start of the log."]
    if _LAST_TTL in table.header:
        notes.append("A TTL is the last one, at the end of the log.")
        for policy in dict.fromkeys(row[1] for row in table.rows):
            if policy in POLICIES and POLICIES[policy].learns:
                notes.append(f"Under {policy} each object has its own, and the median is shown.")
    if _FIRST_TIME_TTL in table.header:
        notes.append("The first-time TTL is how long a new object waits for its second request.")
    return " ".join(notes)


def origin_table(result: ReplayResult) -> Table:
    """The load on the origin under each cache that is known: the proxy, an LRU and this run."""
    content_types = result.content_types
    first = next(iter(content_types.values()))
    own = gain.OWN if first.policy in POLICIES else f"{first.policy} (simulated)"
    total_rows = gain.cache_rows(result.total, content_types.values(), own)
    if len(content_types) == 1:
        return Table(["cache", *gain.LOAD_HEADINGS], total_rows, text_columns=1)
    groups = [
        (name, gain.cache_rows(figures, [figures], own))
        for name, figures in content_types.items()
        if figures.requests
    ]
    rows = [
        ["" if position else name, *row]
        for name, own_rows in (*groups, ("total", total_rows))
        for position, row in enumerate(own_rows)
    ]
    return Table(["content type", "cache", *gain.LOAD_HEADINGS], rows, text_columns=2)


def comparisons(result: ReplayResult) -> list[str]:
    """Paragraphs on the gain over an LRU, and on the proxy's real hit rate."""
    content_types = result.content_types.values()
    real = " ".join(gain.real_sentences(result.total, content_types))
    return [text for text in (gain.gain_sentence(content_types), real) if text]


def capacity_notes(result: ReplayResult) -> list[str]:
    """Why a capacity may show no gain."""
    found = []
    for space in result.spaces.values():
        members = total_of(result.content_types[name] for name in space.content_types)
        capacity = f"the capacity of {format_size(space.capacity_bytes)}"
        capacity += f" ({space.name})" if len(result.spaces) > 1 else ""
        if not members.requests:
            continue
        if not (members.request_bytes or members.peak_size_bytes):
            found.append(f"With no sizes in the log, nothing counts against {capacity}.")
        elif space.capacity_bytes * members.requests < members.request_bytes:
            found.append(
                f"The average response is larger than {capacity}. A bare number is bytes: "
                "write it like 100GiB."
            )
        elif not (space.has_filled or space.lru_has_filled):
            found.append(
                f"This log never fills {capacity}, so nothing is evicted. Use a longer log, or "
                "see what smaller capacities gain with `ttld plan --capacity`."
            )
        peaks = [result.content_types[name].peak_size_bytes for name in space.content_types]
        if len(peaks) == len(result.content_types):
            peaks.append(result.total.peak_size_bytes)
        if (most_bytes := max(space.target_types_bytes, *peaks)) > space.capacity_bytes:
            found.append(
                f"The types with a target or a fixed TTL held {format_size(most_bytes)}, which is "
                f"more than {capacity}. A real cache of that size would have fewer hits."
            )
    return found


def notes(result: ReplayResult) -> list[str]:
    content_types: dict[str, Figures] = result.content_types
    found = [
        f"{name}: {note}" if len(content_types) > 1 else note
        for name, figures in content_types.items()
        for note in cautions(figures)
    ]
    found += capacity_notes(result)
    return found + [
        f"{policy} pays for its small size in byte hit rate. `ttld sweep` shows the trade."
        for policy in dict.fromkeys(figures.policy for figures in content_types.values())
        if weighs_sizes(policy)
    ]
