"""Recent history in bounded memory, so that a page has its charts as soon as it opens.

Samples begin a second apart. Whenever the list is full, every other one is dropped and the
spacing doubles, up to a limit after which the oldest go. So a young daemon shows its first minute
in detail, and an old one its last two hours, in the same space.
"""

import operator
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct, structs

from ttld.control.figures import Figures, LruFigures
from ttld.daemon.snapshot import Snapshot
from ttld.daemon.web.api import HitRates

MAX_SAMPLES = 240
FIRST_SPACING_SECONDS = 1.0
LAST_SPACING_SECONDS = 32.0
# Hit rates are taken over this many samples, which keeps the lines steady at modest traffic.
RATE_SAMPLES = 8


class Counters(NamedTuple):
    """Of one content type or of several, or their growth between two moments."""

    requests: int = 0
    hits: int = 0
    request_bytes: int = 0
    hit_bytes: int = 0
    proxy_requests: int = 0
    proxy_hits: int = 0
    proxy_request_bytes: int = 0
    proxy_hit_bytes: int = 0
    lru_requests: int = 0
    lru_hits: int = 0
    lru_request_bytes: int = 0
    lru_hit_bytes: int = 0
    evicted_keys: int = 0

    def since(self, then: "Counters | None") -> "Counters":
        """Zeros if a reload has added the type, or has started it afresh."""
        if then is None or then.requests > self.requests:
            return Counters()
        return Counters._make(map(operator.sub, self, then))

    def hit_rates(self) -> HitRates:
        return HitRates(
            real_object=_share(self.proxy_hits, self.proxy_requests),
            real_byte=_share(self.proxy_hit_bytes, self.proxy_request_bytes),
            simulated_object=_share(self.hits, self.requests),
            simulated_byte=_share(self.hit_bytes, self.request_bytes),
            lru_object=_share(self.lru_hits, self.lru_requests),
            lru_byte=_share(self.lru_hit_bytes, self.lru_request_bytes),
        )


class Point(Struct, gc=False):
    """A content type at one moment."""

    counters: Counters
    cache_size_bytes: int
    target_hit_rate: float | None = None
    ttl_seconds: float | None = None
    filter_ttl_seconds: float | None = None
    target_size_bytes: int | None = None


class Flow(Struct):
    """The process's counters, or their growth between two samples."""

    received: int
    accepted: int
    rejected: int
    dropped: int
    refused: int
    purges: int
    failed_purges: int
    dropped_purges: int


class Moment(Struct):
    time_seconds: float
    flow: Flow
    points: dict[str, Point]
    space_size_bytes: dict[str, int]

    def sum_of(self, names: Sequence[str]) -> Counters | None:
        """None if one of these content types did not exist yet."""
        each = [point.counters for name in names if (point := self.points.get(name))]
        if len(each) < len(names):
            return None
        return each[0] if len(each) == 1 else Counters._make(map(sum, zip(*each, strict=True)))


class Window(Struct):
    """The time between two moments."""

    then: Moment
    now: Moment

    @property
    def seconds(self) -> float:
        return self.now.time_seconds - self.then.time_seconds

    @property
    def flow(self) -> Flow:
        pairs = zip(structs.astuple(self.now.flow), structs.astuple(self.then.flow), strict=True)
        return Flow(*(max(0, now - then) for now, then in pairs))

    def counters(self, names: Sequence[str]) -> Counters:
        now = self.now.sum_of(names)
        return now.since(self.then.sum_of(names)) if now else Counters()

    def hit_rates(self, names: Sequence[str]) -> HitRates:
        return self.counters(names).hit_rates()


class History:
    def __init__(self) -> None:
        self.samples: list[Moment] = []
        self._spacing_seconds = FIRST_SPACING_SECONDS

    def record(self, snapshot: Snapshot, time_seconds: float) -> float:
        """Keep a sample, and return the seconds until the next one is due."""
        # Before the first line there is nothing to show, and restored counters would pass for
        # a burst of traffic.
        if not snapshot.last_line_time_seconds:
            return self._spacing_seconds
        self.samples.append(measure(snapshot, time_seconds))
        if len(self.samples) > MAX_SAMPLES:
            if self._spacing_seconds < LAST_SPACING_SECONDS:
                del self.samples[1::2]
                self._spacing_seconds *= 2
            else:
                del self.samples[0]
        return self._spacing_seconds

    def windows(self, now: Moment, stride: int = 1) -> list[Window]:
        """For every `stride`th sample and then `now`: the time that its rates are taken over."""
        moments = [*self.samples, now]
        ends = [*range(0, len(self.samples), stride), len(self.samples)]
        return [Window(moments[max(end - RATE_SAMPLES, 0)], moments[end]) for end in ends]

    def before(self, now: Moment, seconds: float) -> Moment:
        """The newest sample at least `seconds` older than `now`, or else the oldest there is."""
        for sample in reversed(self.samples):
            if sample.time_seconds <= now.time_seconds - seconds:
                return sample
        return self.samples[0] if self.samples else now


def measure(snapshot: Snapshot, time_seconds: float) -> Moment:
    points = {name: _point(figures) for name, figures in snapshot.content_types.items()}
    sizes = {name: space.size_bytes for name, space in snapshot.spaces.items()}
    return Moment(time_seconds, _flow(snapshot), points, sizes)


def _flow(snapshot: Snapshot) -> Flow:
    purges = snapshot.enforcement.purges if snapshot.enforcement else {}
    return Flow(
        received=snapshot.lines.received,
        accepted=snapshot.lines.accepted,
        rejected=sum(snapshot.lines.rejected.values()),
        dropped=snapshot.datagrams_dropped,
        refused=snapshot.connections_refused,
        purges=sum(purges.values()),
        failed_purges=purges.get("failed", 0),
        dropped_purges=purges.get("dropped", 0),
    )


def _share(part: int, whole: int) -> float | None:
    return round(part / whole, 4) if whole > 0 and 0 <= part <= whole else None


def _point(figures: Figures) -> Point:
    lru = figures.lru or LruFigures()
    counters = Counters(
        figures.requests,
        figures.hits,
        figures.request_bytes,
        figures.hit_bytes,
        figures.proxy_requests,
        figures.proxy_hits,
        figures.proxy_request_bytes,
        figures.proxy_hit_bytes,
        lru.requests,
        lru.hits,
        lru.request_bytes,
        lru.hit_bytes,
        figures.evicted_keys,
    )
    return Point(
        counters=counters,
        cache_size_bytes=figures.cache_size_bytes,
        target_hit_rate=figures.target_hit_rate,
        ttl_seconds=figures.ttl_seconds,
        filter_ttl_seconds=figures.filter_ttl_seconds,
        target_size_bytes=figures.target_mean_size_bytes,
    )
