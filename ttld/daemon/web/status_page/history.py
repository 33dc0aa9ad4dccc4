"""Recent history in bounded memory, so that a page has its charts as soon as it opens.

Samples begin a second apart. Whenever the list is full, every other one is dropped and the
spacing doubles, up to a limit after which the oldest go. So a young daemon shows its first minute
in detail, and an old one its last two hours, in the same space.
"""

from msgspec import Struct

from ttld.control.figures import Figures
from ttld.daemon.snapshot import Snapshot

MAX_SAMPLES = 240
FIRST_SPACING_SECONDS = 1.0
LAST_SPACING_SECONDS = 32.0
# Hit rates are taken over this many samples, which keeps the lines steady at modest traffic.
RATE_SAMPLES = 8


class Counters(Struct, gc=False):
    """A content type's counters. Hits are weighed as its target weighs them."""

    requests: int
    evicted_keys: int
    asked: int
    hit: int
    proxy_asked: int
    proxy_hit: int


class Point(Struct, gc=False):
    """A content type at one moment. A rate is None where there were no requests to judge by."""

    metric: str
    counters: Counters
    request_rate: float | None
    hit_rate: float | None
    proxy_hit_rate: float | None
    target_hit_rate: float | None
    ttl_seconds: float | None
    filter_ttl_seconds: float | None
    cache_size_bytes: int
    target_size_bytes: int | None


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
        self.samples.append(self.measure(snapshot, time_seconds))
        if len(self.samples) > MAX_SAMPLES:
            if self._spacing_seconds < LAST_SPACING_SECONDS:
                del self.samples[1::2]
                self._spacing_seconds *= 2
            else:
                del self.samples[0]
        return self._spacing_seconds

    def measure(self, snapshot: Snapshot, time_seconds: float) -> Moment:
        """The present as a sample, which is not kept."""
        base = self.rate_base()
        earlier = base.points if base else {}
        elapsed_seconds = time_seconds - base.time_seconds if base else 0.0
        points = {
            name: _point(figures, earlier.get(name), elapsed_seconds)
            for name, figures in snapshot.content_types.items()
        }
        return Moment(time_seconds, _flow(snapshot), points)

    def rate_base(self) -> Moment | None:
        """The sample from which present rates are measured."""
        return self.samples[-RATE_SAMPLES:][0] if self.samples else None

    def before(self, now: Moment, seconds: float) -> Moment:
        """The newest sample at least `seconds` older than `now`, or else the oldest there is."""
        for sample in reversed(self.samples):
            if sample.time_seconds <= now.time_seconds - seconds:
                return sample
        return self.samples[0] if self.samples else now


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


def _counters(figures: Figures) -> Counters:
    if figures.metric == "byte":
        simulated = figures.request_bytes, figures.hit_bytes
        proxy = figures.proxy_request_bytes, figures.proxy_hit_bytes
    else:
        simulated = figures.requests, figures.hits
        proxy = figures.proxy_requests, figures.proxy_hits
    return Counters(figures.requests, figures.evicted_keys, *simulated, *proxy)


def _share(part: int, whole: int) -> float | None:
    return round(part / whole, 4) if whole > 0 and 0 <= part <= whole else None


def _point(figures: Figures, earlier: Point | None, elapsed_seconds: float) -> Point:
    now = _counters(figures)
    # A reload may have added the type, or changed what its counters weigh.
    then = earlier.counters if earlier and earlier.metric == figures.metric else now
    requests = now.requests - then.requests
    measurable = then is not now and elapsed_seconds > 0 and requests >= 0
    return Point(
        metric=figures.metric,
        counters=now,
        request_rate=requests / elapsed_seconds if measurable else None,
        hit_rate=_share(now.hit - then.hit, now.asked - then.asked),
        proxy_hit_rate=_share(now.proxy_hit - then.proxy_hit, now.proxy_asked - then.proxy_asked),
        target_hit_rate=figures.target_hit_rate,
        ttl_seconds=figures.ttl_seconds,
        filter_ttl_seconds=figures.filter_ttl_seconds,
        cache_size_bytes=figures.cache_size_bytes,
        target_size_bytes=figures.target_mean_size_bytes,
    )
