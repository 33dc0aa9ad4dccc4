"""Flags named after a content type's settings, and how they change a config."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from msgspec.structs import replace

from ttld.base.text import suggest
from ttld.config.capacity_rules import check_spaces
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
SPACE_FLAGS = ("capacity", "maximize", "storage")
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
    """`config` under each flag that is set, named as its setting.

    Those of `SPACE_FLAGS` are set at the top level, and the others on every content type.
    """
    values = {name: _parse_flag(name, text) for name, text in flags.items() if text is not None}
    top_level = {name: values.pop(name) for name in SPACE_FLAGS if name in values}
    if "ttl" in values:
        values.setdefault("policy", FIXED.name)
    some_type_filters = "policy" not in values and any(t.filters for t in config.content_types)
    changed = []
    for settings in config.content_types:
        own = values
        if some_type_filters and not settings.filters:
            own = {name: value for name, value in values.items() if name not in _NO_SIZE_TARGET}
        changed.append(replace(settings, **{**_displaced(own), **own}))
    config = replace(config, content_types=tuple(changed), **top_level)
    if "maximize" not in top_level and not any(each.fills_space for each in config.content_types):
        config = replace(config, maximize=settings_of(Config)["maximize"].default)
    _check_under_flags(config)
    return config


def _check_under_flags(config: Config) -> None:
    def refuse(error: SettingError, settings: ContentType | None) -> NoReturn:
        named = f" for '{settings.name}'" if settings and len(config.content_types) > 1 else ""
        raise UsageError(f"{flag_name(error.place[-1])}{named}: {error}") from None

    for settings in config.content_types:
        try:
            check_content_type(settings)
        except SettingError as error:
            refuse(error, settings)
    try:
        check_spaces(config)
    except SettingError as error:
        positions = [step for step in error.place if isinstance(step, int)]
        refuse(error, config.content_types[positions[0]] if positions else None)


def _parse_flag(name: str, text: str) -> Any:
    settings = settings_of(Config if name in SPACE_FLAGS else ContentType)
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
    declared = settings_of(ContentType)
    if policy and policy.learns:
        unused = set(TYPE_FLAGS) - policy.settings - {"policy"}
        displaced |= {name: declared[name].default for name in unused}
    if (policy and not policy.learns) or "hit_rate" in values:
        displaced["weight"] = declared["weight"].default
    if "initial_ttl" in values:
        displaced["initial_filter_ttl"] = None
    if values.get("step") == "auto":
        displaced["step_decay"] = 0.0
    return displaced
