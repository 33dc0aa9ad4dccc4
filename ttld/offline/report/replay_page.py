"""The report of `ttld replay`."""

from ttld.base.units import format_size
from ttld.control.figures import Figures
from ttld.offline.report import replay_text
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
from ttld.offline.report.sweep_conclusions import target_conclusions
from ttld.offline.report.sweep_text import comparison_table
from ttld.offline.report.wording import (
    CUT_SHORT,
    cautions,
    fills_space,
    hit_rate_of,
    percent,
    target_text,
)
from ttld.offline.sweep.comparison import Comparison
from ttld.offline.sweep.result import CLAIRVOYANT, SweepResult


def replay_page(comparison: Comparison) -> Page:
    run, series, compared = comparison.run, comparison.replayed.series, comparison.rivals
    result = run.replay_result()
    assert series
    page = Page("Cache replay", scope_text(run, series))
    several = len(run.content_types) > 1
    charted = charted_types(run.content_types)
    page.conclusion(
        *(_verdict(name if several else None, run.content_types[name]) for name in charted),
        *replay_text.comparisons(result),
        *replay_text.capacity_notes(result),
        *(target_conclusions(compared) if len(compared.runs) > 1 else []),
        *([CUT_SHORT] if run.incomplete else []),
    )
    page.table(*replay_text.origin_table(result))
    figures_table = replay_text.figures_table(result)
    page.table(*figures_table)
    page.text(replay_text.table_notes(figures_table))
    note_uncharted_types(page, run.content_types)
    for name, figures in run.content_types.items():
        if name not in charted:
            continue
        suffix = f": {name}" if several else ""
        page.section(f"Over time{suffix}")
        page.text(interval_text(series))
        add_time_charts(page, figures, {figures.policy: series.content_types[name]})
        if figures.mean_size_bytes and not fills_space(figures):
            page.section(f"Hit rate against size{suffix}")
            sizes = comparison.least_sizes[name]
            curve = Line(BOUND_LABEL, list(sizes.values()), list(sizes), "reference")
            distinct = _without_twins(compared, name)
            add_size_charts(page, distinct, name, figures.metric, curve)
            page.table(*comparison_table(distinct, name))
    page.input_lines(run.lines)
    page.text(run.reading.sentence())
    shown = {figures.policy for each in compared.runs for figures in each.content_types.values()}
    if not all(map(fills_space, run.content_types.values())):
        shown |= {CLAIRVOYANT, TIME_OFF_TARGET}
    add_glossary(page, shown)
    return page


def _without_twins(compared: SweepResult, name: str) -> SweepResult:
    """For one content type, a run of mixed policies may be the same as one of its rivals."""
    first, *others = compared.runs
    is_twin = any(run.content_types[name] == first.content_types[name] for run in others)
    return SweepResult(others if is_twin else compared.runs, compared.baselines)


def _verdict(name: str | None, figures: Figures) -> str:
    rate = percent(hit_rate_of(figures, figures.metric))
    served, other = ("bytes", "object") if figures.metric == "byte" else ("requests", "byte")
    target = figures.target_hit_rate
    against = f", against a target of {target_text(target)}" if target else ""
    sentences = [
        f"{f'For {name}, ' if name else ''}{figures.policy} serves {rate} of {served} from the "
        f"simulated cache{against}, and holds "
        f"{format_size(figures.mean_size_bytes)} on average and "
        f"{format_size(figures.peak_size_bytes)} at most.",
        f"Its {other} hit rate is {percent(hit_rate_of(figures, other))}.",
    ]
    if figures.outage_fraction is not None and figures.outage_windows > 1:
        on_target = round((1 - figures.outage_fraction) * figures.outage_windows)
        sentences.append(
            f"It is within 5% of the target in {on_target:,} of {figures.outage_windows:,} "
            "two-hour windows."
        )
    return " ".join([*sentences, *cautions(figures)])
