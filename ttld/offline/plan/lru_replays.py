"""Replays of LRU caches, to settle the capacities that stack distances suggest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control.figures import Figures, total_of
from ttld.offline.baselines import Baseline
from ttld.offline.baselines.lru_curve import LruSearch
from ttld.offline.baselines.policies import make_cache


@dataclass
class SoughtLru:
    """One cache, for the content types at `positions`."""

    positions: Sequence[int]
    search: LruSearch
    replays: dict[int, list[Figures]] = field(default_factory=dict)
    """Those types' figures, by the capacity that was tried."""


def settle_lrus(
    sought: Sequence[SoughtLru], content_types: Sequence[ContentType], batches: Iterable[Batch]
) -> None:
    """No two caches may have a type in common. Each round of tries reads `batches` once."""
    while tries := [(each, size) for each in sought if (size := each.search.next_capacity)]:
        caches = [make_cache("lru", [1], counts_objects=True)] * len(content_types)
        for each, size_bytes in tries:
            cache = make_cache("lru", [size_bytes], counts_objects=False)
            for position in each.positions:
                caches[position] = cache
        lrus = Baseline("lru", content_types, caches, warns=False)
        for batch in batches:
            lrus.process(batch)
        figures = list(lrus.figures().values())
        for each, size_bytes in tries:
            each.replays[size_bytes] = [figures[position] for position in each.positions]
            total = total_of(each.replays[size_bytes])
            by_bytes = each.search.metric == "byte"
            each.search.record(total.byte_hit_rate if by_bytes else total.object_hit_rate)
