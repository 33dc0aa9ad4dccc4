"""From flags that hold comma-separated lists to the runs that they ask for."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from ttld.config.flags import SPACE_FLAGS, flag_name
from ttld.config.policies import FILTERED, FIXED, LEARNED, PLAIN, POLICIES, SIZED, TtlPolicy
from ttld.config.settings import Config
from ttld.errors import UsageError
from ttld.offline.baselines import BASELINES, TAKES_LISTS, TAKES_VIRTUAL_LISTS
from ttld.offline.replay.scenario import (
    SETTINGS,
    TARGET_FLAGS,
    Scenario,
    check_policy,
    scenario_from_flags,
)

MAX_RUNS = 10_000
DEFAULT_HIT_RATES = ["0.4", "0.6", "0.8"]

_RIVALS = (PLAIN, FILTERED, SIZED)
# Runs vary slowest in the first of these, and fastest in a flag that is not named here.
_AXIS_ORDER = (
    *("hit_rate", "metric", "timer", "min_ttl", "max_ttl", "max_keys", "step", "step_decay"),
    *("initial_ttl", "initial_filter_ttl"),
)
_AXES = [name for name in dict.fromkeys((*_AXIS_ORDER, *SETTINGS)) if name != "policy"]
_BASELINES_OF_FLAG = {
    **dict.fromkeys((*TARGET_FLAGS, "capacity"), BASELINES),
    "lists": TAKES_LISTS,
    "virtual_lists": TAKES_VIRTUAL_LISTS,
}


class Variant(Struct, frozen=True):
    """One run. `flags` holds what `ttld replay` would be given for it, beside the policy."""

    policy: str
    flags: dict[str, str]
    scenario: Scenario


def expand(config: Config, flags: Mapping[str, str | None]) -> list[Variant]:
    """Each policy with every combination of the flags that apply to it."""
    lists = {name: _split(text) for name, text in flags.items() if text is not None}
    named = lists.pop("policy", None)
    fills = not named and _fills_by_default(config, lists)
    policies = named or ([LEARNED.name] if fills else _default_policies(config, lists))
    for policy in policies:
        check_policy(policy)
    if "capacity" in lists:
        # Commas separate runs here, so a plus separates the lists of one cache.
        lists["capacity"] = [text.replace("+", ",") for text in lists["capacity"]]
    takers = {flag: _policies_taking(flag, config, policies) for flag in _AXES if flag in lists}
    for flag, own in takers.items():
        if not set(policies) & set(own):
            raise UsageError(
                f"{flag_name(flag)} applies to none of the policies. "
                f"It needs a --policy among {', '.join(own)}."
            )
    axes = {
        policy: _with_default_targets(
            config, policy, {flag: lists[flag] for flag, own in takers.items() if policy in own}
        )
        for policy in policies
    }
    runs = sum(math.prod(map(len, own.values())) for own in axes.values())
    if runs > MAX_RUNS:
        raise UsageError(f"that is {runs:,} runs, and the limit is {MAX_RUNS:,}. Shorten a list.")
    # Where the capacity chose the policy, the types that have a target keep their own.
    return [
        Variant(
            policy,
            chosen,
            scenario_from_flags(config, {"policy": None if fills else policy, **chosen}),
        )
        for policy, own in axes.items()
        for chosen in _combinations(own)
    ]


def _split(text: str) -> list[str]:
    return list(dict.fromkeys(part.strip() for part in text.split(",")))


def rival_policies(metrics: Collection[str]) -> list[str]:
    """The policies that are compared when none is named."""
    counts_bytes = "byte" in metrics
    return [each.name for each in _RIVALS if "byte" in each.metrics or not counts_bytes]


def _default_policies(config: Config, lists: Mapping[str, list[str]]) -> list[str]:
    if "ttl" in lists:
        return [FIXED.name]
    metrics = lists.get("metric") or [settings.metric for settings in config.content_types]
    return rival_policies(metrics)


def _fills_by_default(config: Config, lists: Mapping[str, list[str]]) -> bool:
    if lists.keys() & {"hit_rate", "ttl"}:
        return False
    sized = replace(config, capacity=1) if "capacity" in lists else config
    return any(each.fills_space for each in sized.content_types)


def _policies_taking(flag: str, config: Config, swept: Sequence[str]) -> list[str]:
    def takes(policy: TtlPolicy) -> bool:
        if flag not in SPACE_FLAGS:
            return flag in policy.settings
        if flag == "storage" and any(each.space for each in config.content_types):
            return True
        # Beside a classic cache, --capacity is that cache's, and leaves the loops alone.
        return policy.learns or (flag != "maximize" and set(swept).isdisjoint(BASELINES))

    own = [name for name, policy in POLICIES.items() if takes(policy)]
    return [*own, *_BASELINES_OF_FLAG.get(flag, ())]


def _with_default_targets(
    config: Config, policy: str, axes: dict[str, list[str]]
) -> dict[str, list[str]]:
    traits = POLICIES.get(policy)
    if not traits or not traits.adapts or any(each.hit_rate for each in config.content_types):
        return axes
    has_capacity = "capacity" in axes or any(each.space for each in config.content_types)
    return axes if traits.learns and has_capacity else {"hit_rate": DEFAULT_HIT_RATES, **axes}


def _combinations(axes: Mapping[str, list[str]]) -> Iterator[dict[str, str]]:
    for texts in itertools.product(*axes.values()):
        chosen = dict(zip(axes, texts, strict=True))
        # Beside numeric steps, `auto` runs once, as it has no decay.
        if chosen.get("step") == "auto" and "step_decay" in chosen and len(axes["step"]) > 1:
            decay = chosen.pop("step_decay")
            if decay != axes["step_decay"][0]:
                continue
        yield chosen
