"""The part of a sweep that fills capacities: each run beside the LRU in its own result."""

from collections.abc import Sequence

from ttld.base.units import format_size, parse_size
from ttld.control.figures import Totals, total_of
from ttld.offline.report import gain
from ttld.offline.report.chart import Axis, Chart, Line
from ttld.offline.report.replay_text import capacity_notes
from ttld.offline.report.sweep_text import Labels
from ttld.offline.report.wording import Table, fills_space, hit_rate_of, percent
from ttld.offline.sweep.result import Run, SweepResult, group_by

_OWN_LRU = "LRU"
_CONFIGURED = "as configured"
_CHANGES = ("origin requests vs LRU", "origin bytes vs LRU")
_MOST_SENTENCES = 8
_MOST_CURVES = 12


def split_by_goal(result: SweepResult) -> tuple[SweepResult, list[Run]]:
    """What aims at targets, and what fills a capacity: l-TTL, and classic caches of its size."""
    capacities = {run.flags.get("capacity") for run in result.runs if _fills(run)} - {None}

    def is_for_capacity(run: Run) -> bool:
        is_classic = not run.total.lru and not run.target_hit_rate
        return _fills(run) or (is_classic and run.flags.get("capacity") in capacities)

    for_targets = [run for run in result.runs if not is_for_capacity(run)]
    for_capacities = [run for run in result.runs if is_for_capacity(run)]
    return SweepResult(for_targets, result.baselines), for_capacities


def _fills(run: Run) -> bool:
    return any(map(fills_space, run.content_types.values()))


def _capacity_of(run: Run) -> str:
    return run.flags.get("capacity", _CONFIGURED)


def _totals(run: Run, name: str | None) -> Totals:
    return run.total if name is None else run.content_types[name]


def _labels(runs: Sequence[Run]) -> dict[int, str]:
    """By the run's identity. A classic cache is one for each content type, not one for all."""
    label = Labels(runs, without=["capacity"])
    return {
        id(run): label(run)
        + ("" if _fills(run) or len(run.content_types) == 1 else ", a cache for each type")
        for run in runs
    }


def capacity_table(runs: Sequence[Run], name: str | None = None) -> Table:
    """One log's figures, for a content type or for all. Each capacity starts a group of rows."""
    labels = _labels(runs)
    rows = []
    content_types = runs[0].content_types
    if real := gain.by_proxy(content_types.values() if name is None else [content_types[name]]):
        rows.append(["-", gain.REAL, *real.cells(), *"---"])
    for capacity, own in group_by(runs, _capacity_of).items():
        group, last_lru = [], None
        for run in sorted(own, key=lambda run: (not _fills(run), run.flags.get("storage", ""))):
            totals = _totals(run, name)
            if (lru := gain.by_lru(totals)) and lru != last_lru:
                group.append([_OWN_LRU, *lru.cells(), *"---"])
                last_lru = lru
            served = gain.simulated(totals)
            if _fills(run) or served != last_lru or run.policy != _OWN_LRU.lower():
                peak = format_size(totals.peak_size_bytes)
                policy = run.policy if name is None else run.content_types[name].policy
                label = labels[id(run)].replace(run.policy, policy, 1)
                group.append([label, *served.cells(), peak, *_changes(served, last_lru)])
        rows += [["" if position else capacity, *row] for position, row in enumerate(group)]
    header = ["capacity", "policy", *gain.LOAD_HEADINGS, "peak size", *_CHANGES]
    return Table(header, rows, text_columns=2)


def _changes(served: gain.Served, lru: gain.Served | None) -> list[str]:
    if lru is None:
        return ["-", "-"]
    return [
        gain.change_text(served.origin_requests, lru.origin_requests),
        gain.change_text(served.origin_bytes, lru.origin_bytes),
    ]


def capacity_conclusions(runs: Sequence[Run]) -> list[str]:
    """A paragraph for each capacity and policy, added up over the logs."""
    filling = [run for run in runs if _fills(run)]
    labels = _labels(filling)
    groups = group_by(filling, lambda run: (_capacity_of(run), labels[id(run)]))
    paragraphs = []
    for (capacity, label), own in list(groups.items())[:_MOST_SENTENCES]:
        caches = [figures for run in own for figures in run.content_types.values()]
        total = total_of(caches)
        where = "At the configured capacity" if capacity == _CONFIGURED else f"At {capacity}"
        notes = dict.fromkeys(note for run in own for note in capacity_notes(run.replay_result()))
        paragraphs.append(
            f"{where}, {label} serves {percent(total.object_hit_rate)} of requests and "
            f"{percent(total.byte_hit_rate)} of bytes. "
            + " ".join(filter(None, [gain.gain_sentence(caches, "it"), *notes]))
        )
    if len(groups) > _MOST_SENTENCES:
        paragraphs.append(f"The tables have the other {len(groups) - _MOST_SENTENCES:,}.")
    return paragraphs


def capacity_charts(runs: Sequence[Run]) -> list[Chart]:
    """Both hit rates of one log against the capacity, where the runs have several."""
    labels = _labels(runs)
    sizes = {
        text: parse_size(text)
        for run in runs
        if _fills(run) and (text := run.flags.get("capacity"))
    }
    placed = sorted(
        (run for run in runs if _capacity_of(run) in sizes), key=lambda r: sizes[_capacity_of(r)]
    )
    if len(sizes) < 2:
        return []
    curves = list(group_by(placed, lambda run: labels[id(run)]).items())[:_MOST_CURVES]
    beside_lru = next(own for _, own in curves if _fills(own[0]))

    def line(label: str, own: Sequence[Run], rates: Sequence[float | None]) -> Line:
        return Line(label, [sizes[_capacity_of(run)] for run in own], rates, "marked")

    def chart(metric: str) -> Chart:
        lines = [
            line(label, own, [hit_rate_of(run.total, metric) for run in own])
            for label, own in curves
            if label != _OWN_LRU.lower()
        ]
        lrus = [gain.by_lru(run.total) for run in beside_lru]
        lru_rates = [hit_rate_of(lru, metric) if lru else None for lru in lrus]
        return Chart(
            f"{metric.title()} hit rate: higher is better",
            Axis("Capacity", "bytes", log=True),
            Axis(f"{metric.title()} hit rate", "share"),
            [*lines, line(_OWN_LRU, beside_lru, lru_rates)],
        )

    return [chart("object"), chart("byte")]
