"""The page that `ttld plan --report` writes."""

from collections.abc import Mapping

from ttld.offline.plan.comparison import Comparison
from ttld.offline.plan.plans import Plan
from ttld.offline.plan.result import CapacityPlan, Planned, PlanResult
from ttld.offline.report import gain
from ttld.offline.report import plan_capacity_text as capacity_text
from ttld.offline.report import plan_text as wording
from ttld.offline.report.chart import Axis, Chart, Line
from ttld.offline.report.glossary import TIME_OFF_TARGET, add_glossary
from ttld.offline.report.page import Page
from ttld.offline.report.plan_blocks import add_blocks
from ttld.offline.report.plan_price_text import price_blocks
from ttld.offline.report.plan_proxy_text import served_by
from ttld.offline.report.plan_screen import plan_warnings, target_conclusions
from ttld.offline.report.wording import CUT_SHORT
from ttld.solver.predictor import Prediction

_LEAST_POSSIBLE = "least possible"


def plan_page(planned: Planned, config_lines: str = "") -> Page:
    result = planned.result
    page = Page("Cache plan", f"From {planned.source_name}")
    terms = {name for each in planned.comparisons.values() for name in each.curves}
    if result.total is None:
        _add_targets(page, planned)
        terms |= {TIME_OFF_TARGET, *(plan.policy for plan in result.content_types.values())}
    else:
        _add_capacities(page, planned, config_lines)
    if result.lines:
        page.input_lines(result.lines)
    if result.reading:
        page.text(result.reading.sentence())
    add_glossary(page, terms)
    return page


def _add_capacities(page: Page, planned: Planned, config_lines: str) -> None:
    result = planned.result
    verdicts = {name: capacity_text.verdict(result, plan) for name, plan in result.spaces.items()}
    warnings = [f"Warning: {text}" for text in plan_warnings(result)]
    page.conclusion(*verdicts.values(), *target_conclusions(result), *warnings)
    page.text(capacity_text.overview(result, planned.source_name))
    if result.incomplete:
        page.text(CUT_SHORT)
    for name, plan in result.spaces.items():
        is_whole = len(plan.content_types) == len(result.content_types)
        page.section("The gain" if is_whole else capacity_text.space_heading(name, plan))
        blocks = capacity_text.space_blocks(result, plan)
        add_blocks(page, [block for block in blocks if block not in (verdicts[name], *warnings)])
        if len(plan.curve) > 1 and any(point.fits for point in plan.curve):
            page.charts(*_capacity_charts(result, plan))
    if result.total and result.total.has_sizes:
        page.section("What to set")
        add_blocks(page, capacity_text.paste_blocks(result, config_lines))


def _capacity_charts(result: PlanResult, plan: CapacityPlan) -> list[Chart]:
    # A capacity that the log is far from filling would squeeze the others into a corner.
    points = [each for each in plan.curve if each.capacity_bytes <= 8 * plan.catalogue_bytes]
    points = points if len(points) > 1 else plan.curve
    sizes = [point.capacity_bytes for point in points]
    kind = capacity_text.kind_of_figures(result)
    caches: dict[str, list[gain.Served | None]] = {
        f"ttld ({kind})": [gain.simulated(point) if point.fits else None for point in points],
        f"LRU ({kind})": [gain.by_lru(point) for point in points],
    }
    real = served_by(plan.proxy)
    per_day = " a day" * (result.lines is None)
    charts = []
    for figure, axis in (
        ("object_hit_rate", Axis("Object hit rate", "share")),
        ("byte_hit_rate", Axis("Byte hit rate", "share")),
        ("origin_requests", Axis(f"Origin requests{per_day}")),
        ("origin_bytes", Axis(f"Origin bytes{per_day}", "bytes")),
    ):
        lines = [
            Line(label, sizes, [each and getattr(each, figure) for each in served], "marked")
            for label, served in caches.items()
        ]
        if real and (axis.unit == "share" or real.requests == plan.requests):
            ends = [sizes[0], sizes[-1]]
            lines.append(Line(gain.REAL, ends, [getattr(real, figure)] * 2, "reference"))
        capacity_axis = Axis("Capacity", "bytes", log=True)
        charts.append(Chart(f"{axis.label} against capacity", capacity_axis, axis, lines))
    return charts


def _add_targets(page: Page, planned: Planned) -> None:
    result, plans = planned.result, planned.result.content_types
    page.conclusion(
        *(wording.conclusion(name, plan) for name, plan in plans.items()),
        *(f"Warning for {text}" for text in plan_warnings(result)),
    )
    if result.incomplete:
        page.text(CUT_SHORT)
    summary = wording.summary_table(plans)
    add_blocks(page, [summary, wording.summary_note(summary, from_log=result.lines is not None)])
    for name, comparison in planned.comparisons.items():
        plan, curves = plans[name], comparison.curves
        page.section(f"Content type {name}")
        add_blocks(page, price_blocks(name, plan))
        hit_rates = Axis(f"{plan.metric.capitalize()} hit rate", "share")
        page.charts(
            Chart(
                "Hit rate against size",
                Axis("Mean size", "bytes", log=True),
                hit_rates,
                _lines(plan, curves, "mean_size_bytes") + _bound_lines(plan, comparison),
            ),
            Chart(
                "Hit rate against TTL",
                Axis("TTL", "seconds", log=True),
                hit_rates,
                _lines(plan, curves, "ttl_seconds"),
            ),
        )
        if comparison.least_sizes_bytes is not None:
            page.text(
                f"No policy could hold less than the {_LEAST_POSSIBLE}, even one that knew the "
                "future."
            )
        _compare_policies(page, comparison)
        if che := wording.che_comparison(plan):
            page.text(che)
        page.text(f"{wording.curve_heading(plan).capitalize()}:")
        page.table(*wording.curve_table(plan))


def _compare_policies(page: Page, comparison: Comparison) -> None:
    if not comparison.hit_rate:
        return
    rows = [[name, *wording.figure_cells(each)] for name, each in comparison.at_hit_rate.items()]
    page.text(f"Each policy at a hit rate of {comparison.hit_rate:.1%}, with no size target:")
    page.table(("policy", *wording.FIGURE_HEADINGS), rows)


def _bound_lines(plan: Plan, comparison: Comparison) -> list[Line]:
    if comparison.least_sizes_bytes is None:
        return []
    hit_rates = [point.hit_rate(plan.metric) for point in plan.curve]
    sizes = [size or None for size in comparison.least_sizes_bytes]
    return [Line(_LEAST_POSSIBLE, sizes, hit_rates, style="reference")]


def _lines(plan: Plan, curves: Mapping[str, tuple[Prediction, ...]], figure: str) -> list[Line]:
    """Hit rate against `figure`. A log axis has no place for 0."""
    lines = [
        Line(
            policy,
            [getattr(point, figure) or None for point in points],
            [point.hit_rate(plan.metric) for point in points],
        )
        for policy, points in curves.items()
    ]
    if planned := getattr(plan, figure):
        lines.append(Line("this plan", [planned], [plan.hit_rate], "points"))
    return lines
