"""The report of `ttld replay`."""

from ttld.base.units import format_size
from ttld.control.figures import Figures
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
from ttld.offline.report.wording import (
    CUT_SHORT,
    cautions,
    duration_text,
    filter_ttl_text,
    hit_rate_of,
    percent,
    target_text,
)
from ttld.offline.sweep.comparison import Comparison
from ttld.offline.sweep.result import CLAIRVOYANT, Run, SweepResult


def replay_page(comparison: Comparison) -> Page:
    run, series, compared = comparison.run, comparison.replayed.series, comparison.rivals
    assert series
    page = Page("Cache replay", scope_text(run, series))
    several = len(run.content_types) > 1
    charted = charted_types(run.content_types)
    page.conclusion(
        *(_verdict(name if several else None, run.content_types[name]) for name in charted),
        *(conclusions(compared) if len(compared.runs) > 1 else []),
        *([CUT_SHORT] if run.incomplete else []),
    )
    _add_figures(page, run)
    note_uncharted_types(page, run.content_types)
    for name, figures in run.content_types.items():
        if name not in charted:
            continue
        suffix = f": {name}" if several else ""
        page.section(f"Over time{suffix}")
        page.text(interval_text(series))
        add_time_charts(page, figures, {figures.policy: series.content_types[name]})
        if figures.mean_size_bytes:
            page.section(f"Hit rate against size{suffix}")
            sizes = comparison.least_sizes[name]
            curve = Line(BOUND_LABEL, list(sizes.values()), list(sizes), "reference")
            distinct = _without_twins(compared, name)
            add_size_charts(page, distinct, name, figures.metric, curve)
            add_comparison_table(page, distinct, name)
    page.input_lines(run.lines)
    add_glossary(page, {CLAIRVOYANT, *(each.policy for each in compared.runs)})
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
    sentences = [
        f"{f'For {name}, ' if name else ''}{figures.policy} serves {rate} of {served} from the "
        f"cache{f', against a target of {target_text(target)}' if target else ''}, and holds "
        f"{format_size(figures.mean_size_bytes)} on average.",
        f"Its {other} hit rate is {percent(hit_rate_of(figures, other))}.",
    ]
    if figures.outage_fraction is not None and figures.outage_windows > 1:
        on_target = round((1 - figures.outage_fraction) * figures.outage_windows)
        sentences.append(
            f"It is within 5% of the target in {on_target:,} of {figures.outage_windows:,} "
            "two-hour windows."
        )
    return " ".join([*sentences, *cautions(figures)])


def _add_figures(page: Page, run: Run) -> None:
    header = ["content type", "policy", "status at the end", "requests", "target"]
    header += ["object hit rate", "byte hit rate", "mean size", "final TTL", "final filter TTL"]
    rows = [
        [
            *(name, figures.policy, (figures.status or "-").replace("_", " ")),
            *(f"{figures.requests:,}", target_text(figures.target_hit_rate, figures.metric)),
            *(percent(figures.object_hit_rate), percent(figures.byte_hit_rate)),
            *(format_size(figures.mean_size_bytes), duration_text(figures.ttl_seconds)),
            filter_ttl_text(figures),
        ]
        for name, figures in run.content_types.items()
    ]
    if len(rows) > 1:
        total = run.total
        rates = percent(total.object_hit_rate), percent(total.byte_hit_rate)
        size = format_size(total.mean_size_bytes)
        rows.append(["total", "", "", f"{total.requests:,}", "", *rates, size, "", ""])
    page.table(header, rows, text_columns=3)
