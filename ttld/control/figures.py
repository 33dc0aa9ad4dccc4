"""What a content type's loop reports. The field names are those of the JSON output."""

from collections.abc import Iterable
from typing import Literal, Self, get_args

from msgspec import UNSET, Struct, UnsetType

from ttld.config.policies import Metric
from ttld.config.spaces import Maximize, Storage

Status = Literal["warming", "tracking", "off_target", "over_budget", "infeasible"]
StartSource = Literal["cold", "saved_state", "config", "model", "histogram"]
STATUSES: tuple[Status, ...] = get_args(Status)


class Start(Struct, frozen=True):
    """TTLs for a loop to begin with."""

    ttl_seconds: float
    filter_ttl_seconds: float


class LruFigures(Struct, kw_only=True):
    """A simulated LRU of the same capacity, on the requests since that capacity was set."""

    requests: int = 0
    hits: int = 0
    request_bytes: int = 0
    hit_bytes: int = 0
    object_hit_rate: float = 0.0
    byte_hit_rate: float = 0.0

    @classmethod
    def of(cls, requests: int, hits: int, request_bytes: int, hit_bytes: int) -> Self:
        return cls(
            requests=requests,
            hits=hits,
            request_bytes=request_bytes,
            hit_bytes=hit_bytes,
            object_hit_rate=ratio(hits, requests),
            byte_hit_rate=ratio(hit_bytes, request_bytes),
        )


class Totals(Struct, kw_only=True):
    """Figures since the first request, warm-up included. A ratio is 0 when its denominator is."""

    requests: int = 0
    hits: int = 0
    object_hit_rate: float = 0.0
    byte_hit_rate: float = 0.0
    mean_size_bytes: float = 0.0
    size_rate_seconds: float = 0.0
    request_bytes: int = 0
    hit_bytes: int = 0
    held_byte_seconds: float = 0.0
    peak_size_bytes: int = 0
    lru: LruFigures | UnsetType = UNSET
    """Only under a capacity. Otherwise it is false, and left out of the JSON."""


class Figures(Totals, kw_only=True):
    """One content type. What does not apply to its policy, or is not known yet, is None."""

    policy: str
    metric: Metric = "object"
    target_hit_rate: float | None = None
    target_mean_size_bytes: int | None = None
    target_size_rate_seconds: float | None = None
    space: str | None = None
    capacity_bytes: int | None = None

    ttl_seconds: float | None = None
    filter_ttl_seconds: float | None = None
    outage_fraction: float | None = None
    outage_windows: int = 0
    status: Status | None = None
    max_hit_rate: float | None = None
    start: StartSource | None = None

    recent_object_hit_rate: float = 0.0
    recent_byte_hit_rate: float = 0.0
    recent_size_rate_seconds: float = 0.0

    cache_size_bytes: int = 0
    cache_objects: int = 0
    keys: int = 0
    max_keys: int | None = None
    evicted_keys: int = 0
    virtual_hits: int = 0

    proxy_requests: int = 0
    proxy_hits: int = 0
    proxy_request_bytes: int = 0
    proxy_hit_bytes: int = 0


class SpaceFigures(Struct, kw_only=True):
    """One capacity. Bytes are counted as its `storage` counts them, and all are simulated."""

    name: str
    capacity_bytes: int
    maximize: Maximize
    storage: Storage
    content_types: list[str]
    size_bytes: int
    objects: int
    target_types_bytes: int
    """The part of `size_bytes` that types with a target or a fixed TTL hold."""
    headroom_bytes: int
    has_filled: bool
    lru_has_filled: bool
    lru_age_seconds: float
    """How long the LRU's oldest object has been idle."""
    evictions: int
    proxy_evictions: int
    """Objects that the proxy's own LRU is predicted to have dropped before a purge made room."""
    unpurged_objects: int
    turnovers: int
    """How often the LRU has taken in its whole capacity, in at least 5,000 requests each."""
    lead: float | None
    """The hit rate above the LRU's in the last turnover, by `maximize` and the weights."""
    is_behind: bool
    """The lead fell under minus one point, and has not been positive since."""


class TtlRow(Struct, frozen=True):
    """l-TTL's TTLs for one kind of history, by size. A range's open end is None."""

    requests: tuple[int, int | None] | None
    mean_gap_seconds: tuple[float, float | None] | None
    fresh_seconds: tuple[float, float | None] | None
    """Set instead of the other two for objects that expire soon."""
    returns: float
    """The evidence for this row: how many such objects came back lately."""
    ttl_seconds: list[float]


class TtlTable(Struct, frozen=True):
    sizes_bytes: list[int]
    rows: list[TtlRow]


def ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else 0.0


def total_of(content_types: Iterable[Totals], peak_size_bytes: int | None = None) -> Totals:
    """All content types together. Mean sizes add up, as each covers the whole log's time.

    Peaks come at different times, so their sum is only a bound: pass the true one if it is known.
    """
    total = Totals()
    for figures in content_types:
        total.requests += figures.requests
        total.hits += figures.hits
        total.request_bytes += figures.request_bytes
        total.hit_bytes += figures.hit_bytes
        total.held_byte_seconds += figures.held_byte_seconds
        total.mean_size_bytes += figures.mean_size_bytes
        total.peak_size_bytes += figures.peak_size_bytes
        if lru := figures.lru:
            so_far = total.lru or LruFigures()
            total.lru = LruFigures.of(
                so_far.requests + lru.requests,
                so_far.hits + lru.hits,
                so_far.request_bytes + lru.request_bytes,
                so_far.hit_bytes + lru.hit_bytes,
            )
    if peak_size_bytes is not None:
        total.peak_size_bytes = peak_size_bytes
    total.object_hit_rate = ratio(total.hits, total.requests)
    total.byte_hit_rate = ratio(total.hit_bytes, total.request_bytes)
    total.size_rate_seconds = ratio(total.held_byte_seconds, total.request_bytes)
    return total
