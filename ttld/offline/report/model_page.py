"""The page of `ttld model --report`."""

import numpy as np

from ttld.offline.model.curves import Curves
from ttld.offline.model.question import Question
from ttld.offline.model.solve import Solution
from ttld.offline.report import model_text as wording
from ttld.offline.report.chart import Axis, Chart, Line
from ttld.offline.report.page import Page

_RANKS_DRAWN = 300


def model_page(question: Question, curves: Curves, subtitle: str) -> Page:
    answer = curves.solution.answer
    page = Page(f"A model of {answer.policy}", subtitle)
    page.conclusion(*wording.sentences(answer, question.has_rates))
    for table in wording.tables(answer, question.has_rates):
        page.table(*table)
    page.section("Steady state")
    charts = [_capacity_chart(question, curves)] if curves.capacities else []
    page.charts(*charts, _object_chart(curves.solution))
    page.section("Warm-up")
    if curves.warm_ups:
        page.charts(_warm_up_chart(question, curves))
    else:
        page.text(curves.why_no_warm_up)
    if answer.lines:
        page.input_lines(answer.lines)
    return page


def _capacity_chart(question: Question, curves: Curves) -> Chart:
    spec, answer, sizes = question.spec, curves.solution.answer, curves.capacities
    lines = [
        Line(spec.policy + (" (fpi)" if spec.has_product_form else ""), sizes, curves.hit_rates),
        Line("this cache", [answer.capacity], [answer.hit_rate], "points"),
        *(Line(policy, sizes, hit_rates) for policy, hit_rates in curves.ttl_hit_rates.items()),
    ]
    size_axis = Axis("Capacity, or mean size", "bytes" if question.in_bytes else "number", log=True)
    return Chart("Hit rate against size", size_axis, Axis("Hit rate", "share"), lines)


def _object_chart(solution: Solution) -> Chart:
    order = np.argsort(-solution.entry_hit_rates, kind="stable")
    ranks = np.cumsum(solution.entry_objects[order])
    drawn = np.unique(np.searchsorted(ranks[:-1], np.geomspace(1, ranks[-1], _RANKS_DRAWN)))
    hit_rates = solution.entry_hit_rates[order][drawn]
    return Chart(
        "Hit rate of each object",
        Axis("Objects, best served first", log=True),
        Axis("Hit rate", "share"),
        [Line(solution.answer.policy, ranks[drawn].tolist(), hit_rates.tolist())],
    )


def _warm_up_chart(question: Question, curves: Curves) -> Chart:
    answer, warm_ups = curves.solution.answer, curves.warm_ups
    scale = 1 if question.has_rates else answer.request_rate
    end = max(each.times_seconds[-1] for each in warm_ups.values())
    start = min(each.seconds_until_within(0.9) for each in warm_ups.values()) / 10 or end / 1e4
    times = np.geomspace(start, end, 200)
    xs = (times * scale).tolist()
    lines = [
        Line(label, xs, np.interp(times, each.times_seconds, each.hit_rates).tolist())
        for label, each in warm_ups.items()
    ]
    nearly_warm = 0.95 * warm_ups[answer.policy].final_hit_rate
    lines.append(Line("within 5%", [xs[0], xs[-1]], [nearly_warm] * 2, "reference"))
    time_axis = (
        Axis("Time", "seconds", log=True) if question.has_rates else Axis("Requests", log=True)
    )
    return Chart("Hit rate after a cold start", time_axis, Axis("Hit rate", "share"), lines)
