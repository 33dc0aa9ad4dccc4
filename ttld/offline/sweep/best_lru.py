"""The smallest LRU cache that meets each content type's target, confirmed by replays."""

from collections.abc import Callable, Iterable, Sequence

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.offline.baselines.lru_curve import LruCurves, LruSearch
from ttld.offline.replay.run import replay_all
from ttld.offline.replay.scenario import BoundedCache, Scenario

ContentTypes = tuple[ContentType, ...]


def lru_scenario(content_types: ContentTypes, capacities: dict[str, int]) -> Scenario:
    texts = {name: str(size_bytes) for name, size_bytes in capacities.items()}
    return Scenario(content_types, BoundedCache("lru", texts))


def smallest_lrus(
    read_log: Callable[[], Iterable[Batch]], curves: LruCurves, goals: Sequence[ContentTypes]
) -> list[dict[str, int | None]]:
    """For each goal, each type's capacity, or None where no LRU reaches its target."""
    searches = [
        {
            each.name: LruSearch(curves.curve(position), each.hit_rate or 0, each.metric)
            for position, each in enumerate(content_types)
        }
        for content_types in goals
    ]
    while unsettled := [
        (content_types, own)
        for content_types, own in zip(goals, searches, strict=True)
        if any(search.next_capacity for search in own.values())
    ]:
        scenarios = [
            lru_scenario(types, {name: search.next_capacity or 1 for name, search in own.items()})
            for types, own in unsettled
        ]
        for (_, own), replayed in zip(unsettled, replay_all(read_log(), scenarios), strict=True):
            for name, search in own.items():
                if search.next_capacity:
                    found = replayed.content_types[name]
                    by_bytes = search.metric == "byte"
                    search.record(found.byte_hit_rate if by_bytes else found.object_hit_rate)
    return [{name: search.capacity_bytes for name, search in own.items()} for own in searches]
