"""Picks the model for a question, and gathers its figures."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ttld import models
from ttld.config.policies import FILTERED, PLAIN
from ttld.errors import UsageError
from ttld.models.checks import Floats
from ttld.models.partition import MAX_PARTS
from ttld.offline.model.answer import Answer, GroupAnswer, ListAnswer, TtlAnswer
from ttld.offline.model.question import Question
from ttld.offline.model.spec import ObjectClass, Stream

TTL_POLICIES: dict[str, float] = {policy.name: policy.pinned_share for policy in (PLAIN, FILTERED)}


class Solution(NamedTuple):
    answer: Answer
    entry_hit_rates: Floats
    entry_objects: Floats
    """How many objects each of those hit rates stands for."""
    warm_up: models.WarmUp | None = None


def solve(question: Question) -> Solution:
    spec = question.spec
    solution = (_solve_product_form if spec.has_product_form else _solve_timed)(question)
    answer = solution.answer
    if not any(stream.synchronous for stream in spec.streams) and not spec.cost_caps:
        answer.ttl_caches = {
            policy: ttl_cache(question, answer.capacity, policy) for policy in TTL_POLICIES
        }
    if question.per_object:
        repeats = solution.entry_objects.astype(int)
        answer.object_hit_rates = np.repeat(solution.entry_hit_rates, repeats).tolist()
    return with_warm_up(question, solution) if spec.warm_up else solution


def ttl_cache(question: Question, mean_size: float, policy: str) -> TtlAnswer:
    share = TTL_POLICIES[policy]
    ttl = models.ttl_for_mean_size(question.traffic, mean_size, filter_share=share)
    hit_rate = models.solve_ttl(question.traffic, ttl, share * ttl).hit_rate
    return TtlAnswer(hit_rate=hit_rate, ttl_seconds=ttl)


def estimate_timed(question: Question, capacity: Sequence[int]) -> models.CacheEstimate:
    """By the TTL approximation."""
    spec = question.spec
    if spec.policy in ("lru", "h-lru"):
        return models.solve_h_lru(question.traffic, capacity[0], question.h_lru_lists)
    solve_lists = models.solve_lru_m if spec.policy == "lru-m" else models.solve_rand_m
    return solve_lists(question.traffic, capacity, virtual_lists=spec.virtual_lists)


def with_warm_up(question: Question, solution: Solution) -> Solution:
    curve = _warm_up(question)
    seconds = solution.answer.warm_up_seconds = curve.seconds_until_within(0.05)
    solution.answer.warm_up_requests = seconds * solution.answer.request_rate
    return solution._replace(warm_up=curve)


def _warm_up(question: Question) -> models.WarmUp:
    spec = question.spec
    if spec.policy == "lru":
        return models.warm_up_lru(question.traffic, spec.capacity[0])
    if spec.policy == "h-lru":
        return models.warm_up_h_lru(question.traffic, spec.capacity[0], question.h_lru_lists)
    if spec.policy == "lru-m":
        virtual = spec.virtual_lists
        return models.warm_up_lru_m(question.traffic, spec.capacity, virtual_lists=virtual)
    if spec.policy == "fifo" or spec.virtual_lists:
        raise UsageError("The warm-up is not modelled for fifo, nor for rand-m's virtual lists.")
    return models.warm_up_list_cache(question.list_cache(spec.capacity), start=spec.start)


def _solve_timed(question: Question) -> Solution:
    spec, traffic = question.spec, question.traffic
    estimate = estimate_timed(question, spec.capacity)
    capacities = spec.capacity * question.h_lru_lists
    virtual_lists = spec.virtual_lists or question.h_lru_lists - 1
    rows = zip(
        capacities, estimate.list_hit_rates, estimate.characteristic_times_seconds, strict=True
    )
    request_rate = sum(each.request_rate for each in traffic)
    counts = np.concatenate([each.counts for each in traffic])
    answer = Answer(
        policy=spec.policy,
        method="ttl-approximation",
        hit_rate=estimate.hit_rate,
        byte_hit_rate=estimate.byte_hit_rate if question.in_bytes else None,
        objects=round(counts.sum()),
        capacity_unit="bytes" if question.in_bytes else "objects",
        request_rate=request_rate,
        misses_per_second=request_rate * (1 - estimate.hit_rate),
        lists=[
            ListAnswer(
                capacity=capacity,
                hit_rate=hit_rate,
                virtual=position < virtual_lists,
                characteristic_time_seconds=seconds,
            )
            for position, (capacity, hit_rate, seconds) in enumerate(rows)
        ],
    )
    if spec.streams:
        rates = question.stream_rates.sum(axis=1)
        hits = question.stream_rates @ estimate.object_hit_rates
        answer.streams = _groups(spec.streams, rates, hits / rates)
    if spec.classes:
        class_rates = [each.request_rate for each in traffic]
        answer.classes = _groups(spec.classes, class_rates, estimate.class_hit_rates)
        if 1 < len(traffic) <= MAX_PARTS and spec.policy in ("lru", "h-lru"):
            split = models.best_partition(traffic, spec.capacity[0], lists=question.h_lru_lists)
            answer.split_hit_rate = split.split_hit_rate
            for group, part in zip(answer.classes, split.capacities, strict=True):
                group.split_capacity = part
    return Solution(answer, estimate.object_hit_rates, counts)


def _solve_product_form(question: Question) -> Solution:
    spec = question.spec
    cache = question.list_cache(spec.capacity)
    if spec.policy == "fifo" and spec.cost_caps:
        raise UsageError("Under cost_caps, fifo has no known steady state. Use the policy rr.")
    estimate = models.solve_list_cache(cache, spec.method)
    answer = Answer(
        policy=spec.policy,
        method=estimate.method,
        hit_rate=estimate.hit_rate,
        hit_rate_standard_error=estimate.hit_rate_standard_error,
        objects=len(estimate.object_hit_rates),
        capacity_unit="objects",
        request_rate=float(estimate.stream_request_rates.sum()),
        misses_per_second=estimate.misses_per_second,
        lists=[
            ListAnswer(
                capacity=int(capacity),
                hit_rate=float(estimate.list_hit_rates[position]),
                access_cost_per_second=_entry(estimate.list_access_costs, position),
                storage_cost=_entry(estimate.list_storage_costs, position),
            )
            for position, capacity in enumerate(cache.capacities)
        ],
    )
    if spec.streams:
        rates = estimate.stream_request_rates
        answer.streams = _groups(spec.streams, rates, estimate.stream_hit_rates)
    if not cache.synchronous and not spec.cost_caps:
        bounds = models.bound_list_cache(cache)
        answer.min_hit_rate, answer.max_hit_rate = bounds.min_hit_rate, bounds.max_hit_rate
    return Solution(answer, estimate.object_hit_rates, np.ones(answer.objects))


def _entry(values: Floats | None, position: int) -> float | None:
    return None if values is None else float(values[position])


def _groups(
    declared: Sequence[Stream | ObjectClass], rates: Iterable[float], hit_rates: Iterable[float]
) -> list[GroupAnswer]:
    return [
        GroupAnswer(
            name=each.name or str(number),
            request_rate=float(rate),
            hit_rate=float(hit_rate),
            misses_per_second=float(rate * (1 - hit_rate)),
        )
        for number, (each, rate, hit_rate) in enumerate(
            zip(declared, rates, hit_rates, strict=True), start=1
        )
    ]
