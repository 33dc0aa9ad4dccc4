"""Replays at other capacities than the one that was asked for."""

import math
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.offline.plan.spool import Spool
from ttld.solver.warm_start import solve_starts

_FILLED_SHARES = (1 / 64, 1 / 16, 1 / 4)


def other_capacities(capacity_bytes: int, catalogue_bytes: int) -> list[int]:
    """Half and twice the capacity, or else round ones that objects of this total size do fill."""
    half = max(capacity_bytes // 2, 1)
    if catalogue_bytes >= 2 * capacity_bytes:
        sizes = {half, 2 * capacity_bytes}
    elif catalogue_bytes > capacity_bytes:
        sizes = {max(capacity_bytes // 8, 1), half, 2 * capacity_bytes}
    else:
        wanted = (catalogue_bytes * share for share in _FILLED_SHARES)
        sizes = {2 ** round(math.log2(size)) for size in wanted if size >= 1}
    return sorted(sizes - {capacity_bytes})


class CurveRuns:
    """Which capacities are worth a replay is known only once the log's objects have been seen.

    So the requests wait in a spool. If that runs over, the runs start early: they catch up from
    it, and then follow the log.
    """

    def __init__(self, content_types: Sequence[ContentType], spool: Spool) -> None:
        self._content_types, self._spool = content_types, spool
        self.runs: list[tuple[dict[str, int], Controller]] = []
        """Each run's capacities, by the names of their spaces."""
        self.has_started = False

    def start(self, capacities: Mapping[str, Sequence[int]]) -> None:
        """A space that has fewer capacities to try than another repeats its last one."""
        self.has_started = True
        for number in range(max(map(len, capacities.values()))):
            sizes = {
                name: own[min(number, len(own) - 1)] for name, own in capacities.items() if own
            }
            resized = [_resized(each, sizes) for each in self._content_types]
            self.runs.append((sizes, Controller(resized, model_starts=solve_starts(resized))))
        for batch in self._spool:
            self.process(batch)

    def process(self, batch: Batch) -> None:
        for _, controller in self.runs:
            controller.process(batch)


def _resized(settings: ContentType, sizes: Mapping[str, int]) -> ContentType:
    space = settings.space
    if space is None or space.name not in sizes:
        return settings
    return replace(settings, space=replace(space, capacity_bytes=sizes[space.name]))
