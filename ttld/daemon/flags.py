"""The daemon's config: its file under the flags of `ttld run`, read anew on each reload."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from ttld.config.file import load_config
from ttld.config.flags import with_flags
from ttld.config.rules import check_config
from ttld.config.settings import Config, Input
from ttld.errors import UsageError


class Places(NamedTuple):
    """The flags that say where the daemon reads, serves and saves."""

    listen: Sequence[str] = ()
    log_format: str | None = None
    http: str | None = None
    state_dir: str | None = None


def config_loader(
    path: Path | None, places: Places, flags: Mapping[str, str]
) -> Callable[[], Config]:
    loads = itertools.count()

    def load() -> Config:
        if next(loads) and path:
            _refuse_if_emptied(path)
        written = load_config(path, capacity_follows="capacity" in flags)
        loaded = with_flags(_with_places(written, places), **flags)
        check_config(loaded)
        return loaded

    return load


def _refuse_if_emptied(config: Path) -> None:
    """It would read as the defaults, and every content type would lose what it has learned."""
    if config.exists() and not (config.is_file() and config.stat().st_size):
        raise UsageError(
            f"{config} is empty, or is a pipe that was read already. For the defaults, write {{}}."
        )


def _with_places(config: Config, places: Places) -> Config:
    listen, log_format, http, state_dir = places
    inputs = tuple(Input(listen=address) for address in listen) if listen else config.inputs
    if log_format is not None:
        inputs = tuple(replace(each, format=log_format) for each in inputs)
    return replace(
        config,
        inputs=inputs,
        http=config.http if http is None else replace(config.http, listen=http),
        state_dir=config.state_dir if state_dir is None else state_dir,
    )
