"""What a target costs, under ttld and under a proxy's plain settings.

The field names are those of the JSON output.
"""

import math
from collections.abc import Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from ttld.config.policies import FIXED
from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.control.figures import Figures
from ttld.offline.baselines.lru_curve import LruCurve, LruSearch
from ttld.offline.plan.lru_replays import SoughtLru, settle_lrus
from ttld.offline.plan.spool import Spool
from ttld.offline.plan.survey import TypeSurvey


class Cost(Struct, frozen=True, kw_only=True):
    """One simulated cache over the whole log. What only a replay tells is None without one."""

    object_hit_rate: float
    byte_hit_rate: float
    origin_requests: int
    mean_size_bytes: float | None = None
    peak_size_bytes: int | None = None
    outage_fraction: float | None = None
    capacity_bytes: int | None = None
    ttl_seconds: int | None = None


class Price(Struct, frozen=True, kw_only=True):
    """The least plain LRU, and the shortest plain `inactive`, that give `hit_rate`."""

    hit_rate: float
    ttld: Cost | None
    lru: Cost | None
    inactive: Cost | None


def cost_of(figures: Figures) -> Cost:
    is_judged = figures.target_hit_rate and figures.outage_windows
    return Cost(
        object_hit_rate=figures.object_hit_rate,
        byte_hit_rate=figures.byte_hit_rate,
        origin_requests=figures.requests - figures.hits,
        mean_size_bytes=figures.mean_size_bytes,
        peak_size_bytes=figures.peak_size_bytes,
        outage_fraction=figures.outage_fraction if is_judged else None,
    )


def replay_spool(content_types: Sequence[ContentType], spool: Spool) -> dict[str, Figures]:
    controller = Controller(content_types)
    for batch in spool:
        controller.process(batch)
    return controller.figures()


def plain_lrus(
    content_types: Sequence[ContentType],
    hit_rates: Mapping[str, float],
    curves: Mapping[str, LruCurve],
    surveys: Mapping[str, TypeSurvey],
    spool: Spool,
) -> dict[str, Cost]:
    """For each type of `hit_rates` that an LRU of its own can serve so well."""
    sought = {
        each.name: SoughtLru(
            [position], LruSearch(curves[each.name], hit_rates[each.name], each.metric)
        )
        for position, each in enumerate(content_types)
        if each.name in hit_rates
    }
    if spool.is_whole:
        settle_lrus(list(sought.values()), [_held_for(each, 0) for each in content_types], spool)
    costs = {}
    for name, each in sought.items():
        size_bytes = each.search.capacity_bytes
        if size_bytes in each.replays:
            costs[name] = replace(cost_of(each.replays[size_bytes][0]), capacity_bytes=size_bytes)
        elif size_bytes is not None:
            object_hit_rate = curves[name].hit_rate(size_bytes, "object")
            costs[name] = Cost(
                object_hit_rate=object_hit_rate,
                byte_hit_rate=curves[name].hit_rate(size_bytes, "byte"),
                origin_requests=round(surveys[name].requests * (1 - object_hit_rate)),
                peak_size_bytes=size_bytes,
                capacity_bytes=size_bytes,
            )
    return costs


def plain_inactives(
    content_types: Sequence[ContentType],
    hit_rates: Mapping[str, float],
    surveys: Mapping[str, TypeSurvey],
    spool: Spool,
) -> dict[str, Cost]:
    """nginx's `inactive` is one sliding TTL, in whole seconds."""
    costs = {}
    for name, hit_rate in hit_rates.items():
        if found := surveys[name].whole_sliding_ttl(hit_rate):
            costs[name] = Cost(
                object_hit_rate=found.object_hit_rate,
                byte_hit_rate=found.byte_hit_rate,
                origin_requests=round(surveys[name].requests * (1 - found.object_hit_rate)),
                mean_size_bytes=found.mean_size_bytes,
                ttl_seconds=math.ceil(found.ttl_seconds),
            )
    if not (costs and spool.is_whole):
        return costs
    ttls = {name: cost.ttl_seconds for name, cost in costs.items()}
    replayed = replay_spool([_held_for(t, ttls.get(t.name) or 0) for t in content_types], spool)
    return {name: replace(cost_of(replayed[name]), ttl_seconds=ttls[name]) for name in costs}


def _held_for(settings: ContentType, ttl_seconds: float) -> ContentType:
    return ContentType(
        name=settings.name,
        policy=FIXED.name,
        ttl=ttl_seconds,
        hit_rate=settings.target_hit_rate,
        metric=settings.metric,
        max_keys=settings.max_keys,
    )
