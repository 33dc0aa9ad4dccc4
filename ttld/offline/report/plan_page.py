"""The page that `ttld plan --report` writes."""

from collections.abc import Mapping

from ttld.offline.plan.comparison import Comparison
from ttld.offline.plan.plans import Plan
from ttld.offline.plan.run import Planned
from ttld.offline.report import Axis, Chart, Line, Page
from ttld.offline.report import plan_text as wording
from ttld.offline.report.wording import CUT_SHORT
from ttld.solver.predictor import Prediction


def plan_page(planned: Planned) -> Page:
    plans = planned.result.content_types
    page = Page("Cache plan", f"From {planned.source_name}")
    page.conclusion(*(wording.conclusion(name, plan) for name, plan in plans.items()))
    if planned.result.incomplete:
        page.text(CUT_SHORT)
    page.table(wording.SUMMARY_HEADINGS, wording.summary_rows(plans), text_columns=2)
    for name, comparison in planned.comparisons.items():
        plan, curves = plans[name], comparison.curves
        page.section(f"Content type {name}")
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
                "The clairvoyant bound is the least that any policy could hold, even one that "
                "knew the future."
            )
        _compare_policies(page, comparison)
        if che := wording.che_comparison(plan):
            page.text(che)
        page.text(f"What other hit rates cost under {plan.curve_policy}:")
        page.table(wording.FIGURE_HEADINGS, map(wording.figure_cells, plan.curve), text_columns=0)
    if planned.result.lines:
        page.input_lines(planned.result.lines)
    return page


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
    return [Line("clairvoyant bound", sizes, hit_rates, style="reference")]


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
    return [*lines, Line("this plan", [getattr(plan, figure) or None], [plan.hit_rate], "points")]
