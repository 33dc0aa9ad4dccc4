"""The page that `ttld plan --report` writes."""

from collections.abc import Mapping

from ttld.config.settings import Policy
from ttld.offline.baselines.clairvoyant import ClairvoyantBound
from ttld.offline.plan.plans import Plan, curve_points
from ttld.offline.plan.run import COMPARED_POLICIES, Planned
from ttld.offline.report import Axis, Chart, Line, Page
from ttld.offline.report import plan_text as wording
from ttld.offline.report.wording import CUT_SHORT
from ttld.solver.grid import pinned_share
from ttld.solver.predictor import Curve, Prediction, Predictor


def plan_page(planned: Planned) -> Page:
    plans, predictors, bound = planned.result.content_types, planned.predictors, planned.bound
    page = Page("Cache plan", f"From {planned.source_name}")
    page.conclusion(*(wording.conclusion(name, plan) for name, plan in plans.items()))
    if planned.result.incomplete:
        page.text(CUT_SHORT)
    page.table(wording.SUMMARY_HEADINGS, wording.summary_rows(plans), text_columns=2)
    for position, (name, plan) in enumerate(plans.items()):
        if not plan.curve:
            continue
        compared = {
            policy: predictors[name][policy]
            for policy in COMPARED_POLICIES
            if policy in predictors[name] and (policy != "s-ttl" or plan.metric == "object")
        }
        curves = {
            policy: curve_points(each, policy, plan.metric) for policy, each in compared.items()
        }
        page.section(f"Content type {name}")
        hit_rates = Axis(f"{plan.metric.capitalize()} hit rate", "share")
        page.charts(
            Chart(
                "Hit rate against size",
                Axis("Mean size", "bytes", log=True),
                hit_rates,
                _lines(plan, curves, "mean_size_bytes") + _bound_lines(plan, bound, position),
            ),
            Chart(
                "Hit rate against TTL",
                Axis("TTL", "seconds", log=True),
                hit_rates,
                _lines(plan, curves, "ttl_seconds"),
            ),
        )
        if bound is not None:
            page.text(
                "The clairvoyant bound is the least that any policy could hold, even one that "
                "knew the future."
            )
        _compare_policies(page, plan, compared)
        if che := wording.che_comparison(plan):
            page.text(che)
        page.text(f"What other hit rates cost under {plan.policy}:")
        page.table(wording.FIGURE_HEADINGS, map(wording.figure_cells, plan.curve), text_columns=0)
    if planned.result.lines:
        page.input_lines(planned.result.lines)
    return page


def _compare_policies(page: Page, plan: Plan, predictors: Mapping[Policy, Predictor]) -> None:
    hit_rate = plan.target_hit_rate if plan.feasible else plan.nearest_hit_rate
    if not hit_rate:
        return
    rows = []
    for policy, predictor in predictors.items():
        if reached := Curve(predictor, pinned_share(policy)).reaching(plan.metric, hit_rate):
            rows.append([policy, *wording.figure_cells(reached)])
    page.text(f"Each policy at a hit rate of {hit_rate:.1%}, with no size target:")
    page.table(("policy", *wording.FIGURE_HEADINGS), rows)


def _bound_lines(plan: Plan, bound: ClairvoyantBound | None, position: int) -> list[Line]:
    if bound is None:
        return []
    hit_rates = [point.hit_rate(plan.metric) for point in plan.curve]
    sizes = [bound.mean_size_bytes(position, hit_rate) or None for hit_rate in hit_rates]
    return [Line("clairvoyant bound", sizes, hit_rates, style="reference")]


def _lines(plan: Plan, curves: Mapping[Policy, tuple[Prediction, ...]], figure: str) -> list[Line]:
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
