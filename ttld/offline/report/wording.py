"""Figures as people read them, in the terminal and in reports alike."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from ttld.base.units import format_duration, format_size
from ttld.config.policies import POLICIES
from ttld.control.figures import Figures
from ttld.logs import LineCounts

CUT_SHORT = "A file was cut short, so these figures cover only the part that could be read."

# A run counts as having met its target when it ends less than this far below it.
_SHORTFALL = 0.02


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    text_columns: int
    """How many columns at the left hold text. The others hold numbers."""


def without_empty_columns(table: Table) -> Table:
    kept = [
        column
        for column in range(len(table.header))
        if column < table.text_columns or any(row[column] not in ("", "-") for row in table.rows)
    ]
    header, *rows = ([row[column] for column in kept] for row in (table.header, *table.rows))
    return Table(header, rows, table.text_columns)


class HasHitRates(Protocol):
    @property
    def object_hit_rate(self) -> float: ...
    @property
    def byte_hit_rate(self) -> float: ...


def hit_rate_of(figures: HasHitRates, metric: str) -> float:
    return figures.byte_hit_rate if metric == "byte" else figures.object_hit_rate


def adapts(policy: str) -> bool:
    return policy in POLICIES and POLICIES[policy].adapts


def has_filter_ttl(policy: str) -> bool:
    return policy in POLICIES and POLICIES[policy].has_filter_ttl


def weighs_sizes(policy: str) -> bool:
    return policy in POLICIES and POLICIES[policy].weighs_sizes


def fills_space(figures: Figures) -> bool:
    """Whether it aims at the most hits from a capacity, rather than at a target."""
    learns = figures.policy in POLICIES and POLICIES[figures.policy].learns
    return learns and figures.target_hit_rate is None


def falls_short(figures: Figures) -> bool:
    if not (figures.requests and figures.target_hit_rate):
        return False
    return hit_rate_of(figures, figures.metric) < figures.target_hit_rate * (1 - _SHORTFALL)


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def target_text(hit_rate: float | None, metric: str = "object") -> str:
    if hit_rate is None:
        return "-"
    return f"{hit_rate * 100:.4g}%" + (" of bytes" if metric == "byte" else "")


def duration_text(seconds: float | None) -> str:
    return "-" if seconds is None else format_duration(seconds)


def filter_ttl_text(figures: Figures) -> str:
    return duration_text(figures.filter_ttl_seconds if has_filter_ttl(figures.policy) else None)


def status_text(figures: Figures) -> str:
    """A fixed TTL with no target has nothing to track."""
    has_goal = figures.target_hit_rate or adapts(figures.policy)
    return figures.status if figures.status and has_goal else "-"


def lines_sentence(lines: LineCounts) -> str:
    def fate(name: str, reasons: Mapping[str, int]) -> list[str]:
        by_count = sorted(reasons.items(), key=lambda reason: -reason[1])
        detail = ", ".join(f"{reason} {count:,}" for reason, count in by_count)
        return [f"{sum(reasons.values()):,} {name} ({detail})"] if reasons else []

    fates = [*fate("skipped", lines.skipped), *fate("rejected", lines.rejected)]
    noun = "line" if lines.received == 1 else "lines"
    return (
        f"{lines.received:,} {noun}: " + ", ".join([f"{lines.accepted:,} accepted", *fates]) + "."
    )


def cautions(figures: Figures) -> list[str]:
    """What a reader of one content type's figures could otherwise miss."""
    notes = []
    if falls_short(figures) and adapts(figures.policy):
        notes.append(_why_short(figures))
    for target, reached, text in (
        (figures.target_mean_size_bytes, figures.mean_size_bytes, format_size),
        (figures.target_size_rate_seconds, figures.size_rate_seconds, format_duration),
    ):
        if target and reached > 1.1 * target:
            notes.append(
                f"The size target of {text(target)} was missed, at {text(reached)}: "
                "the hit rate comes first."
            )
    if figures.evicted_keys:
        notes.append(
            f"{figures.evicted_keys:,} keys were dropped early at max_keys, which may cost hits. "
            "Raise it to keep them."
        )
    if figures.requests and not (figures.request_bytes or figures.held_byte_seconds):
        notes.append("The log gives no sizes, so the figures in bytes are 0.")
    return notes


def _why_short(figures: Figures) -> str:
    reached = percent(hit_rate_of(figures, figures.metric))
    missed = f"The target was missed, at {reached}"
    if figures.status == "warming":
        return f"{missed}: the log ends while the loop is still warming up."
    if figures.status == "infeasible":
        return f"{missed}: at the end of the log no TTL could reach it. `ttld plan` says why."
    return f"{missed}. `ttld plan` says whether this log can reach it."
