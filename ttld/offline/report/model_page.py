"""The page of `ttld model --report`."""

import numpy as np

from ttld import models
from ttld.errors import TtldError
from ttld.offline.model.question import Question
from ttld.offline.model.solve import TTL_POLICIES, Solution, estimate_timed, ttl_cache, with_warm_up
from ttld.offline.report import Axis, Chart, Line, Page
from ttld.offline.report import model_text as wording

_CAPACITIES_DRAWN = 12
_RANKS_DRAWN = 300


def build_page(question: Question, solution: Solution, subtitle: str) -> Page:
    no_warm_up = ""
    if solution.warm_up is None:
        try:
            solution = with_warm_up(question, solution)
        except TtldError as error:
            no_warm_up = str(error)
    answer = solution.answer
    page = Page(f"A model of {answer.policy}", subtitle)
    page.conclusion(*wording.sentences(answer, question.has_rates))
    for table in wording.tables(answer, question.has_rates):
        page.table(*table)
    page.section("Steady state")
    charts = [_capacity_chart(question, solution)] if answer.ttl_caches else []
    page.charts(*charts, _object_chart(solution))
    page.section("Warm-up")
    if solution.warm_up is None:
        page.text(no_warm_up)
    else:
        page.charts(_warm_up_chart(question, solution, solution.warm_up))
    if answer.lines:
        page.input_lines(answer.lines)
    return page


def _capacity_chart(question: Question, solution: Solution) -> Chart:
    """Every list is scaled alike."""
    spec, answer = question.spec, solution.answer
    catalogue = sum(
        float(each.sizes @ (each.counts * (each.rates > 0))) for each in question.traffic
    )
    highest = 0.9 * catalogue / max(sum(spec.capacity), answer.capacity)
    # CLIMB has a list for each object that it holds, so a larger one takes much longer.
    highest = max(1, min(highest, 2 if spec.policy == "climb" else 30))
    shapes = {
        tuple(max(1, int(size * scale)) for size in (_shape(question)))
        for scale in [1, *np.geomspace(1 / 30, highest, _CAPACITIES_DRAWN)]
    }
    sizes, hit_rates = [], []
    for shape in sorted(shapes):
        sizes.append(sum(shape[spec.virtual_lists :]))
        hit_rates.append(_hit_rate(question, shape))
    label = spec.policy + (" (fpi)" if spec.has_product_form else "")
    lines = [
        Line(label, sizes, hit_rates),
        Line("this cache", [answer.capacity], [answer.hit_rate], "points"),
    ]
    for policy in TTL_POLICIES:
        # The TTL approximation makes LRU and d-TTL one curve.
        if (spec.policy, policy) != ("lru", "d-ttl"):
            lines.append(
                Line(policy, sizes, [ttl_cache(question, s, policy).hit_rate for s in sizes])
            )
    size_axis = Axis("Capacity, or mean size", "bytes" if question.in_bytes else "number", log=True)
    return Chart("Hit rate against size", size_axis, Axis("Hit rate", "share"), lines)


def _shape(question: Question) -> tuple[int, ...]:
    spec = question.spec
    return (sum(spec.capacity),) if spec.policy == "climb" else spec.capacity


def _hit_rate(question: Question, capacity: tuple[int, ...]) -> float | None:
    """None leaves a gap in the curve, at a size that the model refuses."""
    try:
        if question.spec.has_product_form:
            return models.solve_list_cache(question.list_cache(capacity), "fpi").hit_rate
        return estimate_timed(question, capacity).hit_rate
    except TtldError:
        return None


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


def _warm_up_chart(question: Question, solution: Solution, curve: models.WarmUp) -> Chart:
    answer = solution.answer
    scale = 1 if question.has_rates else answer.request_rate
    curves = {answer.policy: curve}
    for policy, cache in (answer.ttl_caches or {}).items():
        if (answer.policy, policy) != ("lru", "d-ttl"):
            filter_ttl = TTL_POLICIES[policy] * cache.ttl_seconds
            curves[policy] = models.warm_up_ttl(question.traffic, cache.ttl_seconds, filter_ttl)
    end = max(each.times_seconds[-1] for each in curves.values())
    start = min(each.seconds_until_within(0.9) for each in curves.values()) / 10 or end / 1e4
    times = np.geomspace(start, end, 200)
    xs = (times * scale).tolist()
    lines = [
        Line(label, xs, np.interp(times, each.times_seconds, each.hit_rates).tolist())
        for label, each in curves.items()
    ]
    lines.append(Line("within 5%", [xs[0], xs[-1]], [0.95 * curve.final_hit_rate] * 2, "reference"))
    time_axis = (
        Axis("Time", "seconds", log=True) if question.has_rates else Axis("Requests", log=True)
    )
    return Chart("Hit rate after a cold start", time_axis, Axis("Hit rate", "share"), lines)
