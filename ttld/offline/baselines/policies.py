"""The table of capacity-based policies, and which shapes of cache each one allows."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from ttld.base.text import printable, suggest
from ttld.errors import UsageError
from ttld.offline.baselines.caches import MAX_LISTS, Cache, ListCache, LruChain

MAX_CAPACITY = 2**60
DEFAULT_H_LRU_LISTS = 2


class _Replacement(NamedTuple):
    rule: Literal["lru", "fifo", "random", "climb"]
    takes_several_capacities: bool = False


_POLICIES = {
    "lru": _Replacement("lru"),
    "h-lru": _Replacement("lru"),
    "lru-m": _Replacement("lru", takes_several_capacities=True),
    "rand-m": _Replacement("random", takes_several_capacities=True),
    "rr": _Replacement("random", takes_several_capacities=True),
    "fifo": _Replacement("fifo", takes_several_capacities=True),
    "climb": _Replacement("climb"),
}
BASELINES = tuple(_POLICIES)
TAKES_LISTS = ("h-lru", "lru-m", "rand-m")
TAKES_VIRTUAL_LISTS = ("lru-m", "rand-m")


def make_cache(
    policy: str,
    capacities: Sequence[int],
    *,
    counts_objects: bool,
    lists: int | None = None,
    virtual_lists: int = 0,
    parents: Sequence[int] | None = None,
    seed: int = 0,
) -> Cache:
    """An empty cache. Without `parents`, its lists form a line."""
    if policy not in _POLICIES:
        raise UsageError(f"'{printable(policy, 40)}' is no baseline. {suggest(policy, BASELINES)}")
    _check_flags_apply(policy, len(capacities), lists, virtual_lists)
    if policy != "h-lru" and lists is not None:
        capacities = _split(capacities, lists)
    if not 0 < len(capacities) <= MAX_LISTS:
        raise UsageError(f"--capacity names {len(capacities)} lists. Give 1 to {MAX_LISTS}.")
    if not all(1 <= capacity <= MAX_CAPACITY for capacity in capacities):
        raise UsageError("--capacity must give each list from 1 to 2^60 bytes or objects.")
    if not 0 <= virtual_lists < len(capacities):
        raise UsageError(
            f"--virtual-lists must be from 0 to {len(capacities) - 1}, "
            "so that at least the last list holds objects."
        )
    if policy == "h-lru":
        return LruChain(capacities[0], lists or DEFAULT_H_LRU_LISTS, counts_objects)
    parents = range(len(capacities)) if parents is None else parents
    rule = _POLICIES[policy].rule
    return ListCache(rule, capacities, parents, virtual_lists, counts_objects, seed)


def _check_flags_apply(policy: str, capacities: int, lists: int | None, virtual_lists: int) -> None:
    if capacities > 1 and not _POLICIES[policy].takes_several_capacities:
        several = ", ".join(name for name in BASELINES if _POLICIES[name].takes_several_capacities)
        raise UsageError(
            f"{policy} takes one --capacity, and got {capacities}. Commas separate the lists of "
            f"{several}; write a number without them."
        )
    if lists is not None and policy not in TAKES_LISTS:
        raise UsageError(f"--lists is for {', '.join(TAKES_LISTS)}. Leave it out for {policy}.")
    if virtual_lists and policy not in TAKES_VIRTUAL_LISTS:
        raise UsageError(
            f"--virtual-lists is for {', '.join(TAKES_VIRTUAL_LISTS)}. Leave it out for {policy}."
        )
    if lists is not None and not 1 <= lists <= MAX_LISTS:
        raise UsageError(f"--lists must be from 1 to {MAX_LISTS}, and is {lists}.")


def _split(capacities: Sequence[int], lists: int) -> Sequence[int]:
    if len(capacities) == lists:
        return capacities
    if len(capacities) != 1:
        raise UsageError(
            f"--capacity names {len(capacities)} lists, but --lists is {lists}. Leave --lists out."
        )
    share, left_over = divmod(capacities[0], lists)
    return [share + (position < left_over) for position in range(lists)]
