"""Turns a checked spec into the library's own descriptions of traffic and caches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttld import models
from ttld.errors import UsageError
from ttld.models import Traffic
from ttld.models.checks import Floats
from ttld.models.list_caches.cache import MAX_LISTS
from ttld.models.traffic import MAX_LISTED_OBJECTS
from ttld.offline.baselines.policies import DEFAULT_H_LRU_LISTS
from ttld.offline.model.rules import catalogue_objects
from ttld.offline.model.spec import DEFAULT_ZIPF, Catalogue, Law, ModelSpec


@dataclass(frozen=True)
class Question:
    spec: ModelSpec
    measured: Traffic | None = None
    """A log's traffic, in place of the spec's."""
    in_bytes: bool = False
    per_object: bool = False

    @property
    def has_rates(self) -> bool:
        """Whether times are real seconds, rather than counts of requests."""
        spec = self.spec
        laws = (spec, *spec.streams, *spec.classes)
        return bool(
            self.measured
            or any(law.rates or law.request_rate for law in laws)
            or any(stream.synchronous for stream in spec.streams)
        )

    @property
    def h_lru_lists(self) -> int:
        return (self.spec.lists or DEFAULT_H_LRU_LISTS) if self.spec.policy == "h-lru" else 1

    @cached_property
    def stream_rates(self) -> Floats:
        """By (stream, object). A spec without streams is one stream."""
        spec = self.spec
        if self.measured:
            return np.repeat(self.measured.rates, self.measured.counts.astype(int))[None]
        objects = catalogue_objects(spec) or 0
        if objects * max(len(spec.streams), 1) > MAX_LISTED_OBJECTS:
            raise UsageError(
                f"This model lists every object, and takes {MAX_LISTED_OBJECTS:,} at most (with "
                "streams: objects × streams). Scale it down, or use lru, h-lru, lru-m or rand-m "
                "without streams or a method."
            )
        rows = [np.roll(_rates(each, objects, spec.zipf), each.offset) for each in spec.streams]
        return np.array(rows or [_rates(spec, objects, None)])

    @cached_property
    def traffic(self) -> list[Traffic]:
        spec, measured = self.spec, self.measured
        if measured:
            rates, sizes, counts = measured.rates, measured.sizes, measured.counts
            return [Traffic(rates, sizes=sizes, counts=counts, process=_process(spec))]
        if spec.streams:
            return [Traffic(self.stream_rates.sum(axis=0))]
        return [self._traffic_of(each) for each in spec.classes or [spec]]

    def _traffic_of(self, law: Catalogue) -> Traffic:
        objects, process = law.objects or len(law.rates), _process(law)
        if law.rates or self.per_object:
            return Traffic(_rates(law, objects, None), process=process)
        rate = law.request_rate or 1
        return Traffic.zipf(objects, _exponent(law.zipf), request_rate=rate, process=process)

    def list_cache(self, capacity: tuple[int, ...]) -> models.ListCache:
        spec = self.spec
        if self.in_bytes or spec.classes or _process(spec):
            raise UsageError(
                f"Here {spec.policy} needs Poisson requests for one catalogue, and a capacity "
                "that counts objects."
            )
        if spec.policy == "climb":
            if sum(capacity) > MAX_LISTS:
                raise UsageError(f"climb is modelled up to a capacity of {MAX_LISTS:,} objects.")
            capacity = (1,) * sum(capacity)
        caps = spec.cost_caps[0] if len(spec.cost_caps) == 1 else spec.cost_caps or None
        return models.ListCache(
            capacity,
            self.stream_rates,
            parents=spec.parents or None,
            access=self._access(len(capacity)),
            synchronous={
                position: models.SynchronousStream(
                    pool.pool_size, pool.think_time, pool.miss_time, pool.hit_time
                )
                for position, stream in enumerate(spec.streams)
                if (pool := stream.synchronous)
            },
            access_costs=spec.access_costs or None,
            storage_costs=spec.storage_costs or None,
            cost_caps=caps,
        )

    def _access(self, lists: int) -> Floats | tuple[float, ...] | None:
        spec = self.spec
        if not any(stream.access for stream in spec.streams):
            return spec.access or None
        parents = spec.parents if len(spec.parents) == lists else range(lists)
        default = spec.access or [1 / parents.count(parent) for parent in parents]
        return np.array([np.broadcast_to(each.access or default, lists) for each in spec.streams])


def _exponent(*choices: float | None) -> float:
    return next((choice for choice in choices if choice is not None), DEFAULT_ZIPF)


def _rates(law: Law, objects: int, outer_zipf: float | None) -> Floats:
    if law.rates:
        rates = Traffic(law.rates).rates
    else:
        rates = models.zipf_popularity(objects, _exponent(law.zipf, outer_zipf))
    return rates * (law.request_rate / float(rates.sum())) if law.request_rate else rates


def _process(catalogue: Catalogue) -> models.Markovian | None:
    if catalogue.d0:
        return models.Markovian(catalogue.d0, catalogue.d1)
    if catalogue.burst in (None, 1):
        return None
    return models.Markovian.bursty(catalogue.burst, catalogue.mix or 1)
