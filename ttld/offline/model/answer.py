"""The result of `ttld model`, which is also its JSON."""

from msgspec import Struct

from ttld.logs import LineCounts, LogReading


class _Part(Struct, kw_only=True, omit_defaults=True):
    """Figures that do not apply are left out."""


class ListAnswer(_Part, kw_only=True):
    capacity: int
    hit_rate: float
    virtual: bool = False
    characteristic_time_seconds: float | None = None
    access_cost_per_second: float | None = None
    storage_cost: float | None = None


class GroupAnswer(_Part, kw_only=True):
    """A stream, or a class."""

    name: str
    request_rate: float
    hit_rate: float
    misses_per_second: float
    split_capacity: int | None = None


class TtlAnswer(_Part, kw_only=True):
    """A TTL cache whose mean size is the capacity."""

    hit_rate: float
    ttl_seconds: float


class Answer(_Part, kw_only=True):
    policy: str
    method: str
    hit_rate: float
    objects: int
    capacity_unit: str
    request_rate: float
    misses_per_second: float
    lists: list[ListAnswer]
    byte_hit_rate: float | None = None
    hit_rate_standard_error: float | None = None
    min_hit_rate: float | None = None
    max_hit_rate: float | None = None
    split_hit_rate: float | None = None
    streams: list[GroupAnswer] | None = None
    classes: list[GroupAnswer] | None = None
    ttl_caches: dict[str, TtlAnswer] | None = None
    warm_up_seconds: float | None = None
    warm_up_requests: float | None = None
    object_hit_rates: list[float] | None = None
    lines: LineCounts | None = None
    reading: LogReading | None = None
    incomplete: bool = False

    @property
    def capacity(self) -> int:
        return sum(each.capacity for each in self.lists if not each.virtual)
