"""The TTL policies. Config rules, flags, plans, sweeps, reports and the status page read this."""

from enum import StrEnum
from typing import Literal

from msgspec import Struct

PolicyName = Literal["d-ttl", "f-ttl", "s-ttl", "l-ttl", "fixed"]
Metric = Literal["object", "byte"]
# From a histogram of the log's gaps, from one of gaps scaled by size, or by replaying the log.
Prediction = Literal["gaps", "scaled_gaps", "simulation"]

_COMMON = frozenset({"hit_rate", "metric", "timer", "max_keys"})
_LOOP = _COMMON | {"min_ttl", "max_ttl", "initial_ttl", "step", "step_decay"}
_FILTER = _LOOP | {"initial_filter_ttl", "mean_size", "size_rate"}


class TtlPolicy(Struct, frozen=True, kw_only=True):
    name: PolicyName
    help_text: str
    settings: frozenset[str]
    """The settings of a content type that have an effect under it."""
    prediction: Prediction
    adapts: bool = True
    """It moves its TTL to meet a target."""
    filters: bool = False
    """It adapts a shorter TTL for new objects, and so can follow a size target."""
    weighs_sizes: bool = False
    """Larger objects get shorter TTLs, which lowers the byte hit rate."""
    learns: bool = False
    """Each object's TTL follows from its history and a price, so it can also fill a capacity."""
    metrics: tuple[Metric, ...] = ("object", "byte")
    pinned_share: float = 1.0
    """The filter TTL's share of the TTL when there is no size target."""

    @property
    def has_filter_ttl(self) -> bool:
        return self.filters or "filter_ttl" in self.settings


PLAIN = TtlPolicy(
    name="d-ttl",
    help_text="One TTL for all objects, adapted to the target. Each request restarts it.",
    settings=_LOOP,
    prediction="gaps",
)
FILTERED = TtlPolicy(
    name="f-ttl",
    help_text="Like d-ttl, but an object seen for the first time stays only briefly.",
    settings=_FILTER,
    prediction="gaps",
    filters=True,
    pinned_share=0.02,
)
SIZED = TtlPolicy(
    name="s-ttl",
    help_text="Like f-ttl, but larger objects get shorter TTLs, so the byte hit rate is lower.",
    settings=_FILTER,
    prediction="scaled_gaps",
    filters=True,
    weighs_sizes=True,
    metrics=("object",),
    pinned_share=0.1,
)
LEARNED = TtlPolicy(
    name="l-ttl",
    help_text="Learns each object's TTL from its history. It needs the least space, and can "
    "fill a capacity.",
    settings=frozenset({"hit_rate", "metric", "max_keys", "min_ttl", "max_ttl"}),
    prediction="simulation",
    learns=True,
)
FIXED = TtlPolicy(
    name="fixed",
    help_text="The TTL that you give, to compare with or to apply a plan.",
    settings=_COMMON | {"ttl", "filter_ttl"},
    prediction="gaps",
    adapts=False,
)

POLICIES: dict[str, TtlPolicy] = {
    each.name: each for each in (PLAIN, FILTERED, SIZED, LEARNED, FIXED)
}
DEFAULT_POLICY = FILTERED


class Unchosen(StrEnum):
    """The policy of a type that names none. It equals a name, and changes with the capacity."""

    FOR_TARGET = DEFAULT_POLICY.name
    FOR_CAPACITY = LEARNED.name

    def __repr__(self) -> str:
        return repr(self.value)
