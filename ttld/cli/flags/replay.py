"""The flags that `replay` and `sweep` share."""

from typing import Any

import click

from ttld.cli.flags.groups import Flag
from ttld.cli.flags.settings import PATH, POLICY_HELP, content_type_flags, text_flags
from ttld.offline.baselines import BASELINES, LISTS_HELP, VIRTUAL_LISTS_HELP

files_argument = click.argument("files", nargs=-1, required=True, metavar="FILE...")
series_flag = click.option(
    "--series", type=PATH, metavar="FILE.csv", help="Also write the figures over time, as CSV."
)


def scenario_flags(capacity_help: str, **changes: Any) -> Flag:
    """Passes `flags`, which say what to simulate."""

    def flag(name: str, metavar: str, help_text: str) -> Flag:
        return click.option(name, metavar=metavar, help=help_text, **changes)

    classic = f"Classic caches to compare with, which need a --capacity: {', '.join(BASELINES)}."
    own = {
        "policy": flag("--policy", "NAME", f"{POLICY_HELP}\n\n{classic}"),
        "capacity": flag("--capacity", "SIZE", capacity_help),
        "lists": flag("--lists", "N", LISTS_HELP),
        "virtual_lists": flag("--virtual-lists", "N", VIRTUAL_LISTS_HELP),
    }
    return text_flags("flags", content_type_flags(**changes) | own)
