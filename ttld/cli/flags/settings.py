"""Flags made from the declarations of settings, and two that most commands share."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from ttld.cli.flags.groups import Flag, flag_group
from ttld.config.flags import SPACE_FLAGS, TYPE_FLAGS, flag_name
from ttld.config.policies import POLICIES
from ttld.config.settings import Config, ContentType, Section
from ttld.config.values import metavar_of, settings_of

PATH = click.Path(path_type=Path)
# Click starts a new paragraph at an empty line.
POLICY_HELP = "\n\n".join(f"{name}: {policy.help_text}" for name, policy in POLICIES.items())

config_flag = click.option(
    "--config", "-c", "config_path", type=PATH, metavar="FILE", help="A YAML config file."
)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def setting_flag(section: type[Section], name: str, *other_names: str, **changes: Any) -> Flag:
    """The flag of one setting. Its value stays text, for the config's own parser."""
    setting = settings_of(section)[name]
    declared: dict[str, Any] = {"metavar": metavar_of(setting.kind), "help": setting.help_text}
    return click.option(flag_name(name), *other_names, name, **(declared | changes))


def text_flags(argument: str, flags: Mapping[str, Flag]) -> Flag:
    """Passes `argument`: the text of each flag that was given, by its setting's name."""
    return flag_group(argument, _given, flags)


def _given(**texts: str | tuple[str, ...] | None) -> dict[str, str]:
    return {
        name: text if isinstance(text, str) else ",".join(text)
        for name, text in texts.items()
        if text is not None and text != ()
    }


def content_type_flags(without: Iterable[str] = (), **changes: Any) -> dict[str, Flag]:
    """A flag for each setting that can apply to every content type, and those of the capacity."""
    flags = {name: setting_flag(ContentType, name, **changes) for name in TYPE_FLAGS}
    flags["policy"] = setting_flag(ContentType, "policy", help=POLICY_HELP, **changes)
    flags |= {name: setting_flag(Config, name, **changes) for name in SPACE_FLAGS}
    return {name: flag for name, flag in flags.items() if name not in without}
