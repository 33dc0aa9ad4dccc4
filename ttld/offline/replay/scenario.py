"""What a replay simulates: ttld's own policies, or a classic cache such as LRU."""

from collections.abc import Mapping
from typing import Protocol

from msgspec import Struct

from ttld.base.batch import Batch
from ttld.base.text import printable, suggest
from ttld.config.flags import SPACE_FLAGS, TYPE_FLAGS, flag_name, with_flags
from ttld.config.policies import FIXED, POLICIES
from ttld.config.settings import Config, ContentType
from ttld.control import Controller
from ttld.control.figures import Figures
from ttld.errors import UsageError
from ttld.offline.baselines import BASELINES, make_baseline
from ttld.solver.warm_start import solve_starts

ALL_POLICIES = (*POLICIES, *BASELINES)
TARGET_FLAGS = ("hit_rate", "metric")
LIST_FLAGS = ("lists", "virtual_lists")
SETTINGS = (*TYPE_FLAGS, *SPACE_FLAGS, *LIST_FLAGS)


class Simulator(Protocol):
    def process(self, batch: Batch, start: int = 0, stop: int | None = None) -> None: ...
    def advance(self, time_us: int) -> None: ...
    def figures(self) -> dict[str, Figures]: ...


class BoundedCache(Struct, frozen=True):
    """A classic cache. `capacity` is a flag's text, for all types or for each by name."""

    policy: str
    capacity: str | dict[str, str]
    lists: int | None = None
    virtual_lists: int = 0


class Scenario(Struct, frozen=True):
    """Plain data, so that it can travel to a cluster's workers."""

    content_types: tuple[ContentType, ...]
    bounded_cache: BoundedCache | None = None

    def start(self) -> Simulator:
        """An empty cache."""
        cache = self.bounded_cache
        if cache is None:
            return Controller(self.content_types, model_starts=solve_starts(self.content_types))
        return make_baseline(
            cache.policy, self.content_types, cache.capacity, cache.lists, cache.virtual_lists
        )


def scenario_from_flags(config: Config, flags: Mapping[str, str | None]) -> Scenario:
    """The config's content types under flags, each named as in `SETTINGS`."""
    given = {name: text for name, text in flags.items() if text is not None}
    policy = given.get("policy")
    if policy is not None:
        check_policy(policy)
    if policy not in BASELINES:
        for name in given.keys() & LIST_FLAGS:
            raise UsageError(f"{flag_name(name)} needs a --policy among {', '.join(BASELINES)}.")
        return Scenario(with_flags(config, **given).content_types)
    for name in sorted(given.keys() - {"policy", "capacity", *TARGET_FLAGS, *LIST_FLAGS}):
        why = (
            "evicts by its own rule and counts plain bytes" if name in SPACE_FLAGS else "has no TTL"
        )
        raise UsageError(f"{flag_name(name)} does not apply to {policy}, which {why}.")
    if "capacity" not in given:
        raise UsageError(f"--policy {policy} needs a --capacity, such as 2GiB.")
    cache = BoundedCache(
        policy, given["capacity"], _count(given, "lists"), _count(given, "virtual_lists") or 0
    )
    targets = {name: given.get(name) for name in TARGET_FLAGS}
    # As under a fixed TTL, there is a target only if one was given.
    scenario = Scenario(
        with_flags(config, policy=FIXED.name, ttl="0", **targets).content_types, cache
    )
    scenario.start()  # refuses a wrong capacity before any log is read
    return scenario


def check_policy(policy: str) -> None:
    if policy not in ALL_POLICIES:
        raise UsageError(
            f"--policy: '{printable(policy, 40)}' is no policy. {suggest(policy, ALL_POLICIES)}"
        )


def _count(flags: Mapping[str, str], name: str) -> int | None:
    try:
        return int(flags[name]) if name in flags else None
    except ValueError:
        raise UsageError(
            f"{flag_name(name)}: '{printable(flags[name], 40)}' is not a whole number."
        ) from None
