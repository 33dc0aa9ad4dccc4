"""A sweep's result as tables, for the terminal and the report alike."""

from collections.abc import Sequence
from typing import NamedTuple

from ttld.base.units import format_size
from ttld.config.flags import flag_name
from ttld.config.policies import PLAIN
from ttld.control.figures import Figures
from ttld.offline.report import gain
from ttld.offline.report.glossary import TIME_OFF_TARGET
from ttld.offline.report.wording import Table, duration_text, target_text, without_empty_columns
from ttld.offline.sweep.result import Bound, Run, SweepResult, TypeBound, group_by

_SIZE_SHARE = f"size vs {PLAIN.name}"
_ALWAYS_SHOWN = ("ttl", "filter_ttl", "capacity", "mean_size", "size_rate")


class Labels:
    """Names each entry by its policy, and by the flags that set it apart from the others."""

    def __init__(self, runs: Sequence[Run], without: Sequence[str] = ()) -> None:
        pairs = {pair for run in runs for pair in run.flags.items()}
        varied = {name for name, own in group_by(pairs, lambda p: p[0]).items() if len(own) > 1}
        self._shown = varied.union(_ALWAYS_SHOWN).difference(("hit_rate", "metric"), without)

    def __call__(self, entry: Run | Bound) -> str:
        flags = [
            f"{flag_name(name)[2:]} {text}"
            for name, text in entry.flags.items()
            if name in self._shown
        ]
        return f"{entry.policy} ({', '.join(flags)})" if flags else entry.policy


class Target(NamedTuple):
    """What entries must share to be compared. Content types may differ in either part."""

    lacks_target: bool
    metric: str
    """Empty where they differ."""
    hit_rate: float
    """0 where they differ."""


def target_of(entry: Run | Bound) -> Target:
    types: list[Figures | TypeBound] = [*entry.content_types.values()]
    metrics = {figures.metric for figures in types}
    return Target(
        not any(figures.target_hit_rate for figures in types),
        metrics.pop() if len(metrics) == 1 else "",
        entry.target_hit_rate or 0,
    )


def _plain_twin(entry: Run | Bound, plain_runs: Sequence[Run]) -> Run | None:
    """The d-TTL run that has the same flags, as far as both have them."""
    for run in plain_runs:
        if all(entry.flags.get(name, text) == text for name, text in run.flags.items()):
            return run
    return None


def comparison_table(result: SweepResult, name: str) -> Table:
    """One log's figures for a content type. Each target starts a group of rows."""
    label = Labels(result.runs)
    header = ["target", "policy", *gain.LOAD_HEADINGS, "mean size", _SIZE_SHARE, "peak size"]
    header += [TIME_OFF_TARGET, "last TTL"]
    rows = []
    if real := gain.by_proxy([result.runs[0].content_types[name]]):
        rows.append(["-", gain.REAL, *real.cells(), *"-----"])
    for _, entries in sorted(group_by([*result.runs, *result.baselines], target_of).items()):
        plain_runs = [e for e in entries if isinstance(e, Run) and e.policy == PLAIN.name]
        for entry in entries:
            figures = entry.content_types[name]
            twin = _plain_twin(entry, plain_runs)
            plain_bytes = twin.content_types[name].mean_size_bytes if twin else 0
            target = target_text(figures.target_hit_rate, figures.metric)
            first_cell = target if entry is entries[0] else ""
            rows.append([first_cell, label(entry), *_cells(figures, plain_bytes)])
    return without_empty_columns(Table(header, rows, text_columns=2))


def _cells(figures: Figures | TypeBound, plain_bytes: float) -> list[str]:
    size = figures.mean_size_bytes
    sizes = [
        "out of reach" if size is None else format_size(size),
        share_text(size / plain_bytes) if plain_bytes and size is not None else "-",
    ]
    if isinstance(figures, TypeBound):
        return [*"----", *sizes, *"---"]
    return [
        *(*gain.simulated(figures).cells(), *sizes, format_size(figures.peak_size_bytes)),
        f"{figures.outage_fraction:.0%}" if figures.outage_windows else "-",
        duration_text(figures.ttl_seconds),
    ]


def share_text(share: float) -> str:
    return f"{share:.1%}" if share < 0.1 else f"{share:,.0%}"
