"""What `ttld plan` found. The field names are those of the JSON output."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from msgspec import Struct

from ttld.control.figures import Totals
from ttld.logs import LineCounts, LogReading
from ttld.offline.plan.comparison import Comparison
from ttld.offline.plan.plans import Plan
from ttld.offline.plan.proxy_record import ProxyRecord


class EquivalentLru(Struct, frozen=True):
    """The capacity at which an LRU has the same hit rate. None if it has that at none."""

    object: int | None
    byte: int | None


class CapacityPoint(Totals, kw_only=True):
    """ttld and an LRU at one capacity."""

    capacity_bytes: int
    equivalent_lru_capacity_bytes: EquivalentLru
    fits: bool = True
    """False if the types with a target or a fixed TTL need more, which flatters ttld's figures."""


class ProxySettings(Struct, frozen=True, kw_only=True):
    """What nginx's `proxy_cache_path` needs, so that only `max_size` limits the cache."""

    max_size_bytes: int
    inactive_seconds: int
    keys_zone_bytes: int


class CapacityPlan(CapacityPoint, kw_only=True):
    """One capacity, or all of them together. `curve` runs from small to large."""

    curve: list[CapacityPoint]
    content_types: list[str]
    objects: int
    catalogue_bytes: int
    """The summed sizes of all objects, as `storage` counts them."""
    is_filled: bool
    has_sizes: bool = True
    proxy: ProxyRecord | None = None
    proxy_settings: ProxySettings | None = None


class PlanResult(Struct, kw_only=True, omit_defaults=True):
    """`total` and `spaces` are there under a capacity. `incomplete` says a file was cut short."""

    lines: LineCounts | None = None
    reading: LogReading | None = None
    content_types: dict[str, Plan]
    total: CapacityPlan | None = None
    spaces: dict[str, CapacityPlan] = {}
    incomplete: bool = False


@dataclass(frozen=True)
class Planned:
    """The result, and what a report needs beyond it."""

    result: PlanResult
    source_name: str
    comparisons: Mapping[str, Comparison] = field(default_factory=dict)
