"""What the controller saves beside its keys. Numbers go by name, so later releases can add some."""

from typing import Annotated

from msgspec import Meta, Struct, field

from ttld.config.policies import Metric
from ttld.config.spaces import Space

Numbers = dict[str, bool | int | float]

_LATEST_US = 2**58
_HUGE = 1e100
# Every other number is from 0 to _HUGE.
_RANGES = {
    "began_us": (-1, _LATEST_US),
    "sample_began_us": (-1, _LATEST_US),
    "last_request_us": (-1, _LATEST_US),
    "window_end_us": (0, 2 * _LATEST_US),
    "widened_us": (0, _LATEST_US),
    # Beyond 2**53 a float stops counting, and the reviews that it times would never come.
    "requests": (0, 2**52),
    "status": (0, 4),
    "ttl_seconds": (0, 1e9),
    "gain": (0, 100),
    "share": (-1, 1),
    "window": (200, _HUGE),
    "stride_requests": (0, 64),
    "mean_pause_seconds": (1e-9, _HUGE),
    "mean_log_size": (0, 100),
    "kept_rank": (1e-40, 1),
    "counted_rank": (1e-40, 1),
    **dict.fromkeys(
        ("clock_us", "swept_us", "earlier_swept_us", "now_us", "next_check_us", "lru_age_us"),
        (0, 2 * _LATEST_US),
    ),
    **dict.fromkeys(("target_types_bytes", "burst_bytes", "earlier_burst_bytes"), (0, 2**61)),
    **dict.fromkeys(("extra_hits", "extra_hit_bytes", "lead"), (-_HUGE, _HUGE)),
    "phase": (0, 2),
    "extra_headroom": (0, 1),
    "mean_request_bytes": (0, 2**51),
    "debt": (-_HUGE, _HUGE),
    "size_debt": (-_HUGE, _HUGE),
    "filling_seconds": (-_HUGE, _HUGE),
    "added_byte_seconds": (-_HUGE, _HUGE),
    "added_before": (-_HUGE, _HUGE),
}


_Bytes = Annotated[int, Meta(ge=0, le=2**58)]
_Count = Annotated[float, Meta(ge=0, le=1e9)]


class TenantSaved(Struct, kw_only=True):
    numbers: Numbers
    lru: Numbers
    ttl_counts: list[int]
    life_table: bytes


class SpaceSaved(Struct, kw_only=True):
    content_types: list[str]
    """In the order in which its saved keys number them."""
    settings: Space | None
    history: Numbers
    bytes_by_cost: dict[int, int]
    numbers: Numbers
    race: Numbers
    filling_score: Numbers
    whole_score: Numbers
    stored_bytes: list[_Bytes]
    purged_bytes: list[_Bytes]
    expected_hits: list[_Count]
    surprising_misses: list[_Count]
    status_evidence: bytes


class CacheState(Struct, kw_only=True):
    metric: Metric
    goal: str
    counters: Numbers
    held_byte_microseconds: int
    evicted_keys: int
    times: Numbers
    loop: Numbers
    outages: Numbers
    recent: Numbers
    progress: Numbers = field(name="verdict")
    sample: Numbers
    sample_counts: bytes
    peak_bytes: tuple[int, int] = (0, 0)
    tenant: TenantSaved | None = None


class ControllerState(Struct, kw_only=True):
    """Encode it as JSON: its sums can outgrow the 64 bits of binary encodings."""

    time_us: Annotated[int, Meta(ge=-1, le=_LATEST_US)]
    caches: dict[str, CacheState]
    spaces: dict[str, SpaceSaved] = {}
    peak_bytes: tuple[int, int] = (0, 0)


def merged(defaults: Numbers, saved: Numbers) -> Numbers:
    """The saved numbers, checked, with defaults for those that were not saved."""
    numbers = {name: saved.get(name, default) for name, default in defaults.items()}
    for name, number in numbers.items():
        low, high = _RANGES.get(name, (0, _HUGE))
        if not low <= number <= high:
            raise ValueError(f"the saved {name} is impossible: {number}")
    return numbers
