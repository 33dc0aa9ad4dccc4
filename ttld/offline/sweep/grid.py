"""From flags that hold comma-separated lists to the runs that they ask for."""

import itertools
import math
from collections.abc import Iterator, Mapping

from msgspec import Struct

from ttld.config.flags import flag_name
from ttld.config.settings import Config
from ttld.errors import UsageError
from ttld.offline.baselines import BASELINES, TAKES_LISTS, TAKES_VIRTUAL_LISTS
from ttld.offline.replay.scenario import (
    ADAPTIVE_POLICIES,
    POLICIES,
    Scenario,
    check_policy,
    scenario_from_flags,
)

MAX_RUNS = 10_000
DEFAULT_HIT_RATES = ["0.4", "0.6", "0.8"]

_TTL_POLICIES = (*ADAPTIVE_POLICIES, "fixed")
# The policies that each flag applies to. Runs vary fastest in the last flag.
_POLICIES_OF_FLAG = {
    "hit_rate": POLICIES,
    "metric": POLICIES,
    "timer": _TTL_POLICIES,
    "min_ttl": ADAPTIVE_POLICIES,
    "max_ttl": ADAPTIVE_POLICIES,
    "max_keys": _TTL_POLICIES,
    "step": ADAPTIVE_POLICIES,
    "step_decay": ADAPTIVE_POLICIES,
    "initial_ttl": ADAPTIVE_POLICIES,
    "initial_filter_ttl": ("f-ttl", "s-ttl"),
    "mean_size": ("f-ttl", "s-ttl"),
    "size_rate": ("f-ttl", "s-ttl"),
    "ttl": ("fixed",),
    "filter_ttl": ("fixed",),
    "capacity": BASELINES,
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


def _default_policies(config: Config, lists: Mapping[str, list[str]]) -> list[str]:
    if "ttl" in lists:
        return ["fixed"]
    metrics = lists.get("metric") or [settings.metric for settings in config.content_types]
    return ["d-ttl", "f-ttl"] if "byte" in metrics else list(ADAPTIVE_POLICIES)


def _axes(config: Config, policy: str, lists: Mapping[str, list[str]]) -> dict[str, list[str]]:
    has_targets = any(settings.hit_rate for settings in config.content_types)
    if policy in ADAPTIVE_POLICIES and not has_targets:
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
