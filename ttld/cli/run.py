"""`ttld run`: the daemon."""

import asyncio
import itertools
import logging
import os
import signal
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from ttld.cli.flags import settings as flags
from ttld.config.file import load_config
from ttld.config.flags import with_flags
from ttld.config.rules import check_config
from ttld.config.settings import Config, Input
from ttld.errors import UsageError


def command(
    *,
    config: flags.ConfigFlag = None,
    listen: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ADDRESS",
            help="An input, in place of the config's: udp://HOST:PORT, tcp://HOST:PORT, "
            "unix:/path, unixgram:/path, file:/path or stdin. May be repeated.",
        ),
    ] = None,
    log_format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="The format of every input: a name, or an nginx or Apache format string.",
        ),
    ] = None,
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Where metrics and status are served.")
    ] = None,
    state_dir: Annotated[
        str | None, typer.Option(metavar="DIR", help="Keep what is learned across restarts.")
    ] = None,
    policy: flags.PolicyFlag = None,
    type_flags: flags.TypeFlags,
    start: flags.StartFlags,
) -> None:
    """Run the daemon.

    With no config it reads log lines from UDP and TCP on 127.0.0.1:19474, aims at a hit rate of
    80%, and serves metrics and a status page on 127.0.0.1:19473. Flags win over the config, and
    those of a content type apply to every type. SIGHUP reloads the config; SIGTERM stops it.
    """

    loads = itertools.count()

    def load() -> Config:
        if next(loads) and config:
            _refuse_if_emptied(config)
        loaded = with_flags(
            _with_places(load_config(config), listen, log_format, http, state_dir),
            policy=policy,
            **type_flags._asdict(),
            **start._asdict(),
        )
        check_config(loaded)
        return loaded

    # By default it would end a daemon that is still importing, and has yet to read its config.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from ttld.daemon.service import Daemon

    _log_as_a_service()
    asyncio.run(Daemon(load).run())


def _refuse_if_emptied(config: Path) -> None:
    """It would read as the defaults, and every content type would lose what it has learned."""
    if config.exists() and not (config.is_file() and config.stat().st_size):
        raise UsageError(
            f"{config} is empty, or is a pipe that was read already. For the defaults, write {{}}."
        )


def _with_places(
    config: Config,
    listen: list[str] | None,
    log_format: str | None,
    http: str | None,
    state_dir: str | None,
) -> Config:
    inputs = tuple(Input(listen=address) for address in listen) if listen else config.inputs
    if log_format is not None:
        inputs = tuple(replace(each, format=log_format) for each in inputs)
    return replace(
        config,
        inputs=inputs,
        http=config.http if http is None else replace(config.http, listen=http),
        state_dir=config.state_dir if state_dir is None else state_dir,
    )


def _log_as_a_service() -> None:
    # The journal stamps each line itself.
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(
        format=stamp + "%(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z", force=True
    )
    logging.getLogger("ttld").setLevel(logging.INFO)
