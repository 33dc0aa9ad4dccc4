"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from ttld.config.flags import flag_name
from ttld.config.settings import ContentType
from ttld.config.values import settings_of


def _flag(setting: str, metavar: str) -> Any:
    return typer.Option(flag_name(setting), metavar=metavar, help=_HELP[setting])


_HELP = {name: setting.help_text for name, setting in settings_of(ContentType).items()}

ConfigFlag = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="A YAML config file.")
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
PolicyFlag = Annotated[str | None, _flag("policy", "d-ttl|f-ttl|s-ttl|fixed")]


class TypeFlags(NamedTuple):
    """A content type's settings, as text. The policy stands apart: commands differ in it."""

    hit_rate: Annotated[str | None, _flag("hit_rate", "RATE")] = None
    metric: Annotated[str | None, _flag("metric", "object|byte")] = None
    mean_size: Annotated[str | None, _flag("mean_size", "SIZE|min")] = None
    size_rate: Annotated[str | None, _flag("size_rate", "DURATION")] = None
    ttl: Annotated[str | None, _flag("ttl", "DURATION")] = None
    filter_ttl: Annotated[str | None, _flag("filter_ttl", "DURATION")] = None
    min_ttl: Annotated[str | None, _flag("min_ttl", "DURATION")] = None
    max_ttl: Annotated[str | None, _flag("max_ttl", "DURATION")] = None
    step: Annotated[str | None, _flag("step", "auto|SECONDS")] = None
    step_decay: Annotated[str | None, _flag("step_decay", "EXPONENT")] = None
    timer: Annotated[str | None, _flag("timer", "sliding|fixed")] = None
    max_keys: Annotated[str | None, _flag("max_keys", "N")] = None


class StartFlags(NamedTuple):
    initial_ttl: Annotated[str | None, _flag("initial_ttl", "DURATION")] = None
    initial_filter_ttl: Annotated[str | None, _flag("initial_filter_ttl", "DURATION")] = None
