"""The report of `ttld sweep`."""

from collections.abc import Sequence

from ttld.offline.replay.series import Series
from ttld.offline.report.against_size import BOUND_LABEL, add_comparison_table, add_size_charts
from ttld.offline.report.chart import Line
from ttld.offline.report.glossary import add_glossary
from ttld.offline.report.over_time import (
    add_time_charts,
    charted_types,
    interval_text,
    note_uncharted_types,
    scope_text,
)
from ttld.offline.report.page import Page
from ttld.offline.report.sweep_conclusions import conclusions
from ttld.offline.report.sweep_text import Labels
from ttld.offline.report.wording import CUT_SHORT, target_text
from ttld.offline.sweep.result import Bound, Run, SweepResult, Swept, by_log, group_by

_MOST_CHARTED_LOGS = 6
_MOST_LINES = 6


def sweep_page(swept: Swept) -> Page:
    result = swept.result
    logs = by_log(result)
    series = group_by(zip(result.runs, swept.series, strict=True), lambda pair: pair[0].files)
    if len(logs) == 1:
        scope = scope_text(result.runs[0], swept.series[0])
    else:
        requests = sum(log.runs[0].total.requests for log in logs.values())
        scope = f"{len(logs):,} logs, each with a cache of its own: {requests:,} requests"
    page = Page("Cache policies compared", scope)
    cut_short = [CUT_SHORT] if any(run.incomplete for run in result.runs) else []
    page.conclusion(*conclusions(result), *cut_short)
    if len(logs) > _MOST_CHARTED_LOGS:
        page.text(f"Charts show the first {_MOST_CHARTED_LOGS} logs. The others have tables only.")
    for position, (files, log) in enumerate(logs.items()):
        place = [" ".join(files)] if len(logs) > 1 else []
        content_types = log.runs[0].content_types
        charted = charted_types(content_types) if position < _MOST_CHARTED_LOGS else []
        if charted:
            note_uncharted_types(page, content_types)
        for name, figures in content_types.items():
            where = ", ".join([*place, name] if len(content_types) > 1 else place)
            suffix = f": {where}" if where else ""
            if figures.requests:
                page.section(f"Hit rate against size{suffix}")
                if name in charted:
                    _add_curves(page, log, name)
                add_comparison_table(page, log, name)
            if name in charted:
                page.section(f"Over time{suffix}")
                _add_middle_target(page, series[files], name)
    page.input_lines(*(log.runs[0].lines for log in logs.values()))
    add_glossary(page, {entry.policy for entry in (*result.runs, *result.baselines)})
    return page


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
