"""`ttld run`: the daemon."""

import asyncio
import logging
import os
import signal
from pathlib import Path

import click

from ttld.cli.flags.groups import flag_group
from ttld.cli.flags.settings import config_flag, content_type_flags, text_flags
from ttld.daemon.flags import Places, config_loader

_PLACES = {
    "listen": click.option(
        "--listen",
        multiple=True,
        metavar="ADDRESS",
        help="An input, in place of the config's: udp://HOST:PORT, tcp://HOST:PORT, "
        "unix:/path, unixgram:/path, file:/path or stdin. May be repeated.",
    ),
    "log_format": click.option(
        "--format",
        "log_format",
        metavar="FORMAT",
        help="The format of every input: a name, or an nginx or Apache format string.",
    ),
    "http": click.option(
        "--http", metavar="HOST:PORT", help="Where metrics and status are served."
    ),
    "state_dir": click.option(
        "--state-dir", metavar="DIR", help="Keep what is learned across restarts."
    ),
}


@click.command()
@config_flag
@flag_group("places", Places, _PLACES)
@text_flags("flags", content_type_flags())
def command(config_path: Path | None, places: Places, flags: dict[str, str]) -> None:
    """Run the daemon.

    With no config it reads log lines from UDP and TCP on 127.0.0.1:19474, aims at a hit rate of
    80%, and serves metrics and a status page on 127.0.0.1:19473. Flags win over the config, and
    those of a content type apply to every type. SIGHUP reloads the config; SIGTERM stops it.
    """
    # By default it would end a daemon that is still importing, and has yet to read its config.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from ttld.daemon.service import Daemon

    _log_as_a_service()
    asyncio.run(Daemon(config_loader(config_path, places, flags)).run())


def _log_as_a_service() -> None:
    # The journal stamps each line itself.
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(
        format=stamp + "%(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z", force=True
    )
    logging.getLogger("ttld").setLevel(logging.INFO)
