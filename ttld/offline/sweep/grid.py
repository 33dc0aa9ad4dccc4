"""From flags that hold comma-separated lists to the runs that they ask for."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping

from msgspec import Struct

from ttld.config.flags import flag_name
from ttld.config.policies import FILTERED, FIXED, PLAIN, POLICIES, SIZED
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
_POLICIES_OF_FLAG = {
    flag: (
        *(name for name, policy in POLICIES.items() if flag in policy.settings),
        *_BASELINES_OF_FLAG.get(flag, ()),
    )
    for flag in _AXES
}


class Variant(Struct, frozen=True):
    """One run. `flags` holds what `ttld replay` would be given for it, beside the policy."""

    policy: str
    flags: dict[str, str]
    scenario: Scenario


def expand(config: Config, flags: Mapping[str, str | None]) -> list[Variant]:
    """Each policy with every combination of the flags that apply to it."""
    lists = {name: _split(text) for name, text in flags.items() if text is not None}
    policies = lists.pop("policy", None) or _default_policies(config, lists)
    for policy in policies:
        check_policy(policy)
    for name in lists:
        if not set(policies) & set(_POLICIES_OF_FLAG[name]):
            raise UsageError(
                f"{flag_name(name)} applies to none of the policies. "
                f"It needs a --policy among {', '.join(_POLICIES_OF_FLAG[name])}."
            )
    if "capacity" in lists:
        # Commas separate runs here, so a plus separates the lists of one cache.
        lists["capacity"] = [text.replace("+", ",") for text in lists["capacity"]]
    axes = {policy: _axes(config, policy, lists) for policy in policies}
    runs = sum(math.prod(map(len, own.values())) for own in axes.values())
    if runs > MAX_RUNS:
        raise UsageError(f"that is {runs:,} runs, and the limit is {MAX_RUNS:,}. Shorten a list.")
    return [
        Variant(policy, chosen, scenario_from_flags(config, {"policy": policy, **chosen}))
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


def _axes(config: Config, policy: str, lists: Mapping[str, list[str]]) -> dict[str, list[str]]:
    has_targets = any(settings.hit_rate for settings in config.content_types)
    if policy in POLICIES and POLICIES[policy].adapts and not has_targets:
        lists = {"hit_rate": DEFAULT_HIT_RATES, **lists}
    return {
        name: lists[name]
        for name, policies in _POLICIES_OF_FLAG.items()
        if name in lists and policy in policies
    }


def _combinations(axes: Mapping[str, list[str]]) -> Iterator[dict[str, str]]:
    for texts in itertools.product(*axes.values()):
        chosen = dict(zip(axes, texts, strict=True))
        # Beside numeric steps, `auto` runs once, as it has no decay.
        if chosen.get("step") == "auto" and "step_decay" in chosen and len(axes["step"]) > 1:
            decay = chosen.pop("step_decay")
            if decay != axes["step_decay"][0]:
                continue
        yield chosen
