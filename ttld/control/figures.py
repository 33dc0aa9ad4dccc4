"""What a content type's loop reports. The field names are those of the JSON output."""

from collections.abc import Iterable
from typing import Literal, get_args

from msgspec import Struct

from ttld.config.policies import Metric

Status = Literal["warming", "tracking", "off_target", "over_budget", "infeasible"]
StartSource = Literal["cold", "saved_state", "config", "model", "histogram"]
STATUSES: tuple[Status, ...] = get_args(Status)


class Start(Struct, frozen=True):
    """TTLs for a loop to begin with."""

    ttl_seconds: float
    filter_ttl_seconds: float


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


class Figures(Totals, kw_only=True):
    """One content type. What does not apply to its policy, or is not known yet, is None."""

    policy: str
    metric: Metric = "object"
    target_hit_rate: float | None = None
    target_mean_size_bytes: int | None = None
    target_size_rate_seconds: float | None = None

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


def ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else 0.0


def total_of(content_types: Iterable[Totals]) -> Totals:
    """All content types together. Mean sizes add up, as each covers the whole log's time."""
    total = Totals()
    for figures in content_types:
        total.requests += figures.requests
        total.hits += figures.hits
        total.request_bytes += figures.request_bytes
        total.hit_bytes += figures.hit_bytes
        total.held_byte_seconds += figures.held_byte_seconds
        total.mean_size_bytes += figures.mean_size_bytes
    total.object_hit_rate = ratio(total.hits, total.requests)
    total.byte_hit_rate = ratio(total.hit_bytes, total.request_bytes)
    total.size_rate_seconds = ratio(total.held_byte_seconds, total.request_bytes)
    return total
