"""What one capacity's purges save the origin: the proxy's real hits less a simulated LRU's."""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct

from ttld.config.spaces import Maximize
from ttld.control.figures import Figures
from ttld.enforce.health import SpaceHealth

MEMORY_REQUESTS = 20_000


class Saved(Struct):
    requests: float = 0.0
    size_bytes: float = 0.0


class _Counts(NamedTuple):
    """In requests, or in bytes."""

    real: float = 0
    real_hits: float = 0
    lru: float = 0
    lru_hits: float = 0

    @property
    def real_rate(self) -> float | None:
        return self.real_hits / self.real if self.real else None

    @property
    def lru_rate(self) -> float | None:
        return self.lru_hits / self.lru if self.lru else None

    @property
    def gain(self) -> float:
        return self.real_hits / self.real - self.lru_hits / self.lru if self.real * self.lru else 0

    def plus(self, other: "_Counts", weight: float) -> "_Counts":
        return _Counts(*(mine + weight * its for mine, its in zip(self, other, strict=True)))


class Savings:
    def __init__(self) -> None:
        self.saved: Saved | None = None
        """None until there is something to claim."""
        self._before: tuple[_Counts, _Counts] | None = None
        self._objects = self._bytes = _Counts()

    def count_anew(self) -> None:
        """The types have changed, so their totals cannot be compared with the last."""
        self._before = None

    def update(self, content_types: Iterable[Figures], *, may_claim: bool) -> None:
        totals = _totals(content_types)
        before, self._before = self._before or totals, totals
        objects, in_bytes = (now.plus(then, -1) for now, then in zip(totals, before, strict=True))
        if min(objects) < 0:  # the LRU has started over
            self.saved = None
            return
        keep = (1 - 1 / MEMORY_REQUESTS) ** objects.lru
        self._objects = objects.plus(self._objects, keep)
        self._bytes = in_bytes.plus(self._bytes, keep)
        if self.saved:
            self.saved.requests += objects.gain * objects.real * may_claim
            self.saved.size_bytes += in_bytes.gain * in_bytes.real * may_claim
        elif may_claim and objects.real:
            # Until now a warm proxy has beaten a cold simulation by itself.
            self.saved, self._objects, self._bytes = Saved(), objects, in_bytes

    def health(self, maximize: Maximize) -> SpaceHealth:
        health = SpaceHealth(
            object_hit_rate=self._objects.real_rate,
            byte_hit_rate=self._bytes.real_rate,
            lru_object_hit_rate=self._objects.lru_rate,
            lru_byte_hit_rate=self._bytes.lru_rate,
        )
        if self.saved:
            gains = {"object": self._objects.gain, "byte": self._bytes.gain}
            if self._objects.real:
                health.gain = gains.get(maximize, sum(gains.values()) / 2)
            health.saved_requests = round(self.saved.requests)
            health.saved_bytes = round(self.saved.size_bytes)
        return health


def _totals(content_types: Iterable[Figures]) -> tuple[_Counts, _Counts]:
    objects = in_bytes = _Counts()
    for each in content_types:
        if lru := each.lru:
            objects = objects.plus(
                _Counts(each.proxy_requests, each.proxy_hits, lru.requests, lru.hits), 1
            )
            in_bytes = in_bytes.plus(
                _Counts(
                    each.proxy_request_bytes, each.proxy_hit_bytes, lru.request_bytes, lru.hit_bytes
                ),
                1,
            )
    return objects, in_bytes
