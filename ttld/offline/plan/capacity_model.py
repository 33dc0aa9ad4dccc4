"""A plan for a capacity with no log: steady states, scaled to one day of requests."""

from collections.abc import Mapping, Sequence

from msgspec.structs import asdict, replace

from ttld import models
from ttld.config.settings import ContentType, Metric, TrafficModel
from ttld.config.spaces import Space
from ttld.control.figures import LruFigures, Totals, ratio, total_of
from ttld.errors import UsageError
from ttld.offline.plan.capacity import CapacityPlans, members_of_spaces, summed, summed_point
from ttld.offline.plan.capacity_curve import other_capacities
from ttld.offline.plan.plans import Plan
from ttld.offline.plan.proxy_settings import proxy_settings
from ttld.offline.plan.result import CapacityPlan, CapacityPoint, EquivalentLru
from ttld.solver.poisson import traffic_of

# Under Poisson requests, l-TTL ranks objects about as well as their last few requests do.
# docs/plan.md has the error against replays.
LEARNED_REQUESTS = 6
_DAY_SECONDS = 86400


def model_capacity(
    content_types: Sequence[ContentType], plans: Mapping[str, Plan]
) -> CapacityPlans:
    """`plans` has what each type with a target holds, which it takes first."""
    spaces, completed = {}, dict(plans)
    for space, positions in members_of_spaces(content_types).items():
        model = _SpaceModel(space, [content_types[position] for position in positions], plans)
        spaces[space.name] = model.plan()
        for name, totals in model.by_type(space.capacity_bytes).items():
            figures = {key: value for key, value in asdict(totals).items() if hasattr(Plan, key)}
            completed[name] = replace(
                plans[name], **figures | {"capacity_bytes": space.capacity_bytes}
            )
    parts = list(spaces.values())
    if len(parts) == 1:
        return CapacityPlans(completed, spaces, parts[0])
    total = summed(parts, total_of(parts))
    total.curve = [
        summed_point(points, total_of(points))
        for points in zip(*(each.curve for each in parts), strict=False)
    ]
    return CapacityPlans(completed, spaces, total)


def _law(settings: ContentType) -> TrafficModel:
    assert settings.traffic_model is not None
    return settings.traffic_model


class _SpaceModel:
    def __init__(self, space: Space, types: list[ContentType], plans: Mapping[str, Plan]) -> None:
        self._space, self._types, self._plans = space, types, plans
        self._traffic = [part for each in types for part in traffic_of(_law(each))]
        self._taken_bytes = sum(plans[each.name].mean_size_bytes or 0 for each in types)
        """By the types with a target or a fixed TTL."""

    def plan(self) -> CapacityPlan:
        capacity_bytes, laws = self._space.capacity_bytes, list(map(_law, self._types))
        catalogue_bytes = sum(law.objects * law.object_size for law in laws)
        one_hit_rate = sum(law.request_rate * law.one_hit_share for law in laws)
        # Objects that never come back fill any cache in time.
        filling_bytes = 2 * capacity_bytes if one_hit_rate else 0
        others = other_capacities(capacity_bytes, max(catalogue_bytes, filling_bytes))
        points = {size: self._point(size) for size in sorted([capacity_bytes, *others])}
        objects = sum(law.objects for law in laws)
        return CapacityPlan(
            **asdict(points[capacity_bytes]),
            curve=list(points.values()),
            content_types=[each.name for each in self._types],
            objects=objects,
            catalogue_bytes=catalogue_bytes,
            is_filled=max(catalogue_bytes, filling_bytes) > capacity_bytes,
            proxy_settings=proxy_settings(
                capacity_bytes,
                keys_within=lambda seconds: models.solve_ttl(self._traffic, seconds).mean_objects,
                max_ttl_seconds=max(each.max_ttl for each in self._types),
                max_keys=sum(each.max_keys for each in self._types),
            ),
        )

    def by_type(self, capacity_bytes: int) -> dict[str, Totals]:
        rates = {each.name: self._plans[each.name].object_hit_rate or 0 for each in self._types}
        sizes = {each.name: self._plans[each.name].mean_size_bytes or 0 for each in self._types}
        if filling := [each for each in self._types if each.fills_space]:
            room_bytes = capacity_bytes - self._taken_bytes
            worths = [self._worth(each, filling) for each in filling]
            for name, held in _steady(filling, room_bytes, LEARNED_REQUESTS, worths).items():
                rates[name], sizes[name] = held
        lru = _steady(self._types, capacity_bytes, 1, [1] * len(self._types))
        return {
            each.name: _one_day(_law(each), rates[each.name], sizes[each.name], lru[each.name][0])
            for each in self._types
        }

    def _worth(self, settings: ContentType, filling: list[ContentType]) -> float:
        """A hit's value for each byte held, as l-TTL counts it."""
        laws = list(map(_law, filling))
        request_bytes = sum(law.request_rate * law.object_size for law in laws)
        smallness = (
            request_bytes / sum(law.request_rate for law in laws) / _law(settings).object_size
        )
        value = {"object": smallness, "byte": 1, "both": 1 + smallness}[self._space.maximize]
        return settings.weight * value

    def _point(self, capacity_bytes: int) -> CapacityPoint:
        totals = total_of(self.by_type(capacity_bytes).values())
        return CapacityPoint(
            **asdict(totals),
            capacity_bytes=capacity_bytes,
            fits=self._taken_bytes <= capacity_bytes,
            equivalent_lru_capacity_bytes=EquivalentLru(
                object=self._equivalent(totals, capacity_bytes, "object"),
                byte=self._equivalent(totals, capacity_bytes, "byte"),
            ),
        )

    def _equivalent(self, totals: Totals, capacity_bytes: int, metric: Metric) -> int | None:
        if totals.lru and (totals.lru.hits, totals.lru.hit_bytes) == (
            totals.hits,
            totals.hit_bytes,
        ):
            return capacity_bytes
        hit_rate = totals.byte_hit_rate if metric == "byte" else totals.object_hit_rate
        try:
            ttl_seconds = models.ttl_for_hit_rate(self._traffic, hit_rate, metric=metric)
        except UsageError:
            return None
        return round(models.solve_ttl(self._traffic, ttl_seconds).mean_size)


def _steady(
    types: list[ContentType], room_bytes: float, k: int, worths: list[float]
) -> dict[str, tuple[float, float]]:
    """Each type's hit rate and mean size under LRU-K, which for K = 1 is LRU."""
    laws = {each.name: _law(each) for each in types}
    if room_bytes <= 0:
        return dict.fromkeys(laws, (0.0, 0.0))
    # Only an LRU gives room to objects that never come back.
    classes = [
        (name, part, worth)
        for (name, law), worth in zip(laws.items(), worths, strict=True)
        for part in traffic_of(law)
        if part.repeats or k == 1
    ]
    catalogue = {name: law.objects * law.object_size for name, law in laws.items()}
    if all(part.repeats for _, part, _ in classes) and sum(catalogue.values()) <= room_bytes:
        return {name: (1 - law.one_hit_share, catalogue[name]) for name, law in laws.items()}
    names, parts, factors = zip(*classes, strict=True)
    cache = models.solve_lru_k(parts, room_bytes, k, worths=factors)
    found, first = dict.fromkeys(laws, (0.0, 0.0)), 0
    for name, part, hit_rate in zip(names, parts, cache.class_hit_rates, strict=True):
        occupancies = cache.object_occupancies[first : first + len(part.rates)]
        first += len(part.rates)
        found[name] = (
            found[name][0] + hit_rate * part.request_rate / laws[name].request_rate,
            found[name][1] + float(occupancies @ (part.sizes * part.counts)),
        )
    return found


def _one_day(law: TrafficModel, hit_rate: float, size_bytes: float, lru_hit_rate: float) -> Totals:
    requests = max(1, round(law.request_rate * _DAY_SECONDS))
    hits, lru_hits = round(requests * hit_rate), round(requests * lru_hit_rate)
    request_bytes = requests * law.object_size
    return Totals(
        requests=requests,
        hits=hits,
        object_hit_rate=hit_rate,
        byte_hit_rate=hit_rate,
        mean_size_bytes=size_bytes,
        size_rate_seconds=ratio(size_bytes * _DAY_SECONDS, request_bytes),
        request_bytes=request_bytes,
        hit_bytes=hits * law.object_size,
        held_byte_seconds=size_bytes * _DAY_SECONDS,
        peak_size_bytes=round(size_bytes),
        lru=LruFigures.of(requests, lru_hits, request_bytes, lru_hits * law.object_size),
    )
