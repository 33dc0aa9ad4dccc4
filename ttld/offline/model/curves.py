"""The curves around an answer, for a report to draw."""

from typing import NamedTuple

import numpy as np

from ttld import models
from ttld.config.policies import PLAIN
from ttld.errors import TtldError
from ttld.offline.model.question import Question
from ttld.offline.model.solve import TTL_POLICIES, Solution, estimate_timed, ttl_cache, with_warm_up

_CAPACITIES_DRAWN = 12


class Curves(NamedTuple):
    solution: Solution
    """With its warm-up, where that is modelled."""
    capacities: list[int]
    hit_rates: list[float | None]
    """At each capacity. None where the model refuses that size."""
    ttl_hit_rates: dict[str, list[float]]
    warm_ups: dict[str, models.WarmUp]
    why_no_warm_up: str


def solve_curves(question: Question, solution: Solution) -> Curves:
    why_no_warm_up = ""
    if solution.warm_up is None:
        try:
            solution = with_warm_up(question, solution)
        except TtldError as error:
            why_no_warm_up = str(error)
    answer = solution.answer
    # The TTL approximation makes LRU and d-TTL one curve.
    ttl_caches = {
        policy: cache
        for policy, cache in (answer.ttl_caches or {}).items()
        if (answer.policy, policy) != ("lru", PLAIN.name)
    }
    shapes = _shapes(question, answer.capacity) if ttl_caches else []
    capacities = [sum(shape[question.spec.virtual_lists :]) for shape in shapes]
    warm_ups = {}
    if solution.warm_up is not None:
        warm_ups[answer.policy] = solution.warm_up
        for policy, cache in ttl_caches.items():
            filter_ttl = TTL_POLICIES[policy] * cache.ttl_seconds
            warm_ups[policy] = models.warm_up_ttl(question.traffic, cache.ttl_seconds, filter_ttl)
    return Curves(
        solution,
        capacities,
        [_hit_rate(question, shape) for shape in shapes],
        {
            policy: [ttl_cache(question, size, policy).hit_rate for size in capacities]
            for policy in ttl_caches
        },
        warm_ups,
        why_no_warm_up,
    )


def _shapes(question: Question, capacity: int) -> list[tuple[int, ...]]:
    """Smaller and larger caches, with every list scaled alike."""
    spec = question.spec
    catalogue = sum(
        float(each.sizes @ (each.counts * (each.rates > 0))) for each in question.traffic
    )
    highest = 0.9 * catalogue / max(sum(spec.capacity), capacity)
    # CLIMB has a list for each object that it holds, so a larger one takes much longer.
    highest = max(1, min(highest, 2 if spec.policy == "climb" else 30))
    shape = (sum(spec.capacity),) if spec.policy == "climb" else spec.capacity
    scales = [1, *np.geomspace(1 / 30, highest, _CAPACITIES_DRAWN)]
    return sorted({tuple(max(1, int(size * scale)) for size in shape) for scale in scales})


def _hit_rate(question: Question, capacity: tuple[int, ...]) -> float | None:
    try:
        if question.spec.has_product_form:
            return models.solve_list_cache(question.list_cache(capacity), "fpi").hit_rate
        return estimate_timed(question, capacity).hit_rate
    except TtldError:
        return None
