"""The report of `ttld sweep`."""

from collections.abc import Mapping, Sequence

from ttld.offline.replay.series import Series
from ttld.offline.report.against_size import BOUND_LABEL, add_size_charts
from ttld.offline.report.chart import Line
from ttld.offline.report.glossary import TIME_OFF_TARGET, add_glossary
from ttld.offline.report.over_time import (
    add_time_charts,
    charted_types,
    interval_text,
    note_uncharted_types,
    scope_text,
)
from ttld.offline.report.page import Page
from ttld.offline.report.sweep_capacities import capacity_charts, capacity_table, split_by_goal
from ttld.offline.report.sweep_conclusions import conclusions, real_rates
from ttld.offline.report.sweep_text import Labels, comparison_table
from ttld.offline.report.wording import CUT_SHORT, target_text
from ttld.offline.sweep.result import Bound, Run, SweepResult, Swept, by_log, group_by

_MOST_CHARTED_LOGS = 6
_MOST_LINES = 6


def sweep_page(swept: Swept) -> Page:
    result = swept.result
    logs = by_log(result)
    series_of = dict(zip(map(id, result.runs), swept.series, strict=True))
    if len(logs) == 1:
        scope = scope_text(result.runs[0], swept.series[0])
    else:
        requests = sum(log.runs[0].total.requests for log in logs.values())
        scope = f"{len(logs):,} logs, each with a cache of its own: {requests:,} requests"
    page = Page("Cache policies compared", scope)
    cut_short = [CUT_SHORT] if any(run.incomplete for run in result.runs) else []
    page.conclusion(*conclusions(result), *real_rates(result), *cut_short)
    if len(logs) > _MOST_CHARTED_LOGS:
        page.text(f"Charts show the first {_MOST_CHARTED_LOGS} logs. The others have tables only.")
    for position, (files, log) in enumerate(logs.items()):
        place = [" ".join(files)] if len(logs) > 1 else []
        for_targets, for_capacities = split_by_goal(log)
        with_charts = position < _MOST_CHARTED_LOGS
        if for_capacities:
            _add_capacities(page, for_capacities, series_of if with_charts else {}, place)
        if for_targets.runs:
            _add_targets(page, for_targets, series_of if with_charts else {}, place)
    page.input_lines(*(log.runs[0].lines for log in logs.values()))
    for sentence in dict.fromkeys(run.reading.sentence() for run in result.runs):
        page.text(sentence)
    shown = {entry.policy for entry in (*result.runs, *result.baselines)}
    has_targets = any(run.target_hit_rate for run in result.runs) or result.baselines
    add_glossary(page, shown | {TIME_OFF_TARGET} if has_targets else shown)
    return page


def _section(page: Page, heading: str, *place: str) -> None:
    page.section(f"{heading}: {', '.join(place)}" if place else heading)


def _add_capacities(
    page: Page, runs: Sequence[Run], series_of: Mapping[int, Series], place: Sequence[str]
) -> None:
    _section(page, "Hit rate against capacity", *place)
    if series_of and (charts := capacity_charts(runs)):
        page.charts(*charts)
    page.table(*capacity_table(runs))
    content_types = runs[0].content_types
    for name, figures in content_types.items():
        if figures.requests and len(content_types) > 1:
            page.text(f"Content type {name}:")
            page.table(*capacity_table(runs, name))
    beside_lru = [run for run in runs if run.total.lru]
    middle = beside_lru[(len(beside_lru) - 1) // 2]
    for name in charted_types(content_types) if series_of else ():
        _section(page, "Over time", *place, *([name] if len(content_types) > 1 else []))
        series = series_of[id(middle)]
        page.text(f"For {Labels(runs)(middle)}. {interval_text(series)}")
        points = series.content_types[name]
        add_time_charts(page, middle.content_types[name], {middle.policy: points})


def _add_targets(
    page: Page, log: SweepResult, series_of: Mapping[int, Series], place: Sequence[str]
) -> None:
    content_types = log.runs[0].content_types
    charted = charted_types(content_types) if series_of else []
    if charted:
        note_uncharted_types(page, content_types)
    for name, figures in content_types.items():
        where = [*place, name] if len(content_types) > 1 else place
        if figures.requests:
            _section(page, "Hit rate against size", *where)
            if name in charted:
                _add_curves(page, log, name)
            page.table(*comparison_table(log, name))
        if name in charted:
            _section(page, "Over time", *where)
            _add_middle_target(page, [(run, series_of[id(run)]) for run in log.runs], name)


def _add_curves(page: Page, log: SweepResult, name: str) -> None:
    bounds = [each.content_types[name] for each in log.baselines if isinstance(each, Bound)]
    for metric in dict.fromkeys(run.content_types[name].metric for run in log.runs):
        sizes = {b.target_hit_rate or 0: b.mean_size_bytes for b in bounds if b.metric == metric}
        rates = sorted(rate for rate, size in sizes.items() if size)
        bound = Line(BOUND_LABEL, [sizes[rate] for rate in rates], rates, "reference")
        add_size_charts(page, log, name, metric, bound)


def _add_middle_target(page: Page, runs: Sequence[tuple[Run, Series]], name: str) -> None:
    label = Labels([run for run, _ in runs])

    def goal(pair: tuple[Run, Series]) -> tuple[str, float]:
        figures = pair[0].content_types[name]
        return figures.metric, figures.target_hit_rate or 0

    by_goal = group_by(runs, goal)
    with_target = sorted(each for each in by_goal if each[1]) or list(by_goal)
    shown = by_goal[with_target[len(with_target) // 2]][:_MOST_LINES]
    figures = shown[0][0].content_types[name]
    target = target_text(figures.target_hit_rate, figures.metric)
    which = f"{len(shown)} of the {len(runs)} runs" if len(shown) < len(runs) else "All runs"
    page.text(
        f"{which}{f', at a target of {target}' if figures.target_hit_rate else ''}. "
        + interval_text(shown[0][1])
    )
    add_time_charts(page, figures, {label(run): own.content_types[name] for run, own in shown})
