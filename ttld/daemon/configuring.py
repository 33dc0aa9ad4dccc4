"""Gets a config ready to run, at start-up and at a reload."""

from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace

from ttld.config.settings import Config
from ttld.control import Start
from ttld.enforce import check_enforceable
from ttld.logs import check_syntax
from ttld.solver.warm_start import solve_starts

LoadConfig = Callable[[], Config]


def load_checked(load_config: LoadConfig) -> Config:
    """Also refuses now what would otherwise fail when the first line arrives."""
    config = load_config()
    check_enforceable(config)
    for settings in config.inputs:
        check_syntax(settings)
    return config


class Reload(NamedTuple):
    config: Config
    starts: dict[str, Start]
    needs_restart: list[str]


def prepare_reload(load_config: LoadConfig, running: Config) -> Reload:
    """The new config, less what only a restart applies. It changes nothing, and may take long."""
    new = load_checked(load_config)
    differs = {
        "inputs": new.inputs != running.inputs,
        "http.listen": new.http.listen != running.http.listen,
        "state_dir": new.state_dir != running.state_dir,
    }
    applied = replace(
        new,
        inputs=running.inputs,
        http=replace(new.http, listen=running.http.listen),
        state_dir=running.state_dir,
    )
    check_enforceable(applied)
    needs_restart = [name for name, changed in differs.items() if changed]
    return Reload(applied, solve_starts(applied.content_types), needs_restart)
