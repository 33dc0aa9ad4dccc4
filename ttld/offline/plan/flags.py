"""How the flags of `ttld plan` change a config."""

import re
from collections.abc import Mapping

from msgspec.structs import replace

from ttld.config.file import dump_config
from ttld.config.flags import naming_flag, with_flags
from ttld.config.policies import FIXED, PLAIN
from ttld.config.settings import Config, TrafficModel
from ttld.config.values import parse_value, settings_of
from ttld.errors import UsageError

_MODEL_SETTINGS = settings_of(TrafficModel)
_NO_INPUT = (
    "there is nothing to plan from. Name a log file, or - for standard input. With no log, give "
    "--objects and --request-rate, or a traffic_model for every content type."
)


def seeks_fixed_ttl(flags: Mapping[str, str]) -> bool:
    """Whether the flags ask for a fixed TTL and leave it to the plan to find one."""
    return flags.get("policy") == FIXED.name and not flags.keys() & {"ttl", "filter_ttl"}


def with_plan_flags(config: Config, flags: Mapping[str, str]) -> Config:
    """A fixed TTL that is yet to be found is planned as the TTL that one loop would settle on."""
    changes = {"policy": PLAIN.name} if seeks_fixed_ttl(flags) else {}
    return with_flags(config, **{**flags, **changes})


def lines_to_add(written: Config, planned: Config) -> str:
    """The YAML that turns the config as it was `written` into the one that flags made of it."""
    if not any(each.space for each in planned.content_types):
        return ""
    # A capacity by itself changes the content types, with no line for them to add.
    implied = _sections(dump_config(replace(written, capacity=planned.capacity)))
    return "\n".join(
        text
        for text in _sections(dump_config(planned))
        if text not in implied or text.startswith("capacity:")
    )


def _sections(yaml_text: str) -> list[str]:
    """Each top-level key, with its value."""
    return re.split(r"\n(?=[a-z])", yaml_text.rstrip())


def with_models(config: Config, flags: Mapping[str, str]) -> Config:
    """`config` with the flags in every content type's traffic model."""
    values = {}
    for name, text in flags.items():
        with naming_flag(name):
            values[name] = parse_value(text, _MODEL_SETTINGS[name].kind)
    modelled = []
    for each in config.content_types:
        if each.traffic_model is not None:
            model = replace(each.traffic_model, **values)
        elif values.keys() >= {"objects", "request_rate"}:
            model = TrafficModel(**values)
        else:
            raise UsageError(_NO_INPUT)
        modelled.append(replace(each, traffic_model=model))
    return replace(config, content_types=tuple(modelled))
