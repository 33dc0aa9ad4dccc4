"""Flags named after a content type's settings, and how they change a config."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from msgspec.structs import replace

from ttld.base.text import suggest
from ttld.config.policies import FIXED, POLICIES
from ttld.config.rules import SettingError, check_content_type
from ttld.config.settings import Config, ContentType
from ttld.config.values import parse_value, settings_of
from ttld.errors import UsageError

# A setting has a flag if some policy takes it, unless its declaration says otherwise.
TYPE_FLAGS = (
    "policy",
    *(
        name
        for name, setting in settings_of(ContentType).items()
        if setting.has_flag and any(name in policy.settings for policy in POLICIES.values())
    ),
)
START_FLAGS = ("initial_ttl", "initial_filter_ttl")
_NO_SIZE_TARGET = {"mean_size": "min", "size_rate": None}


def flag_name(setting: str | int) -> str:
    return "--" + str(setting).replace("_", "-")


@contextmanager
def naming_flag(setting: str) -> Iterator[None]:
    """Puts the setting's flag in front of any usage error raised within."""
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{flag_name(setting)}: {error}") from None


def with_flags(config: Config, **flags: str | None) -> Config:
    """`config` with each flag that is set, named as its setting, applied to every content type."""
    values = {name: _parse_flag(name, text) for name, text in flags.items() if text is not None}
    if "ttl" in values:
        values.setdefault("policy", FIXED.name)
    some_type_filters = "policy" not in values and any(t.filters for t in config.content_types)
    changed = []
    for settings in config.content_types:
        own = values
        if some_type_filters and not settings.filters:
            own = {name: value for name, value in values.items() if name not in _NO_SIZE_TARGET}
        changed.append(replace(settings, **{**_displaced(own), **own}))
        try:
            check_content_type(changed[-1])
        except SettingError as error:
            named = f" for '{settings.name}'" if len(config.content_types) > 1 else ""
            raise UsageError(f"{flag_name(error.place[0])}{named}: {error}") from None
    return replace(config, content_types=tuple(changed))


def _parse_flag(name: str, text: str) -> Any:
    settings = settings_of(ContentType)
    if name not in settings:
        raise UsageError(f"unknown setting '{name}'. {suggest(name, settings)}")
    with naming_flag(name):
        return parse_value(text, settings[name].kind)


def _displaced(values: dict[str, Any]) -> dict[str, Any]:
    """A config's settings that give way, since they would contradict the flags."""
    displaced: dict[str, Any] = {}
    policy = POLICIES.get(values.get("policy", ""))
    if (policy and not policy.filters) or values.keys() & _NO_SIZE_TARGET:
        displaced |= _NO_SIZE_TARGET
    if (policy and policy.adapts) or "ttl" in values:
        displaced |= {"ttl": None, "filter_ttl": None}
    if "initial_ttl" in values:
        displaced["initial_filter_ttl"] = None
    if values.get("step") == "auto":
        displaced["step_decay"] = 0.0
    return displaced
