"""`ttld demo`: the real daemon, fed generated traffic over a real socket."""

import asyncio
import logging
import math
import sys
import threading
import time
from collections.abc import AsyncIterator
from typing import Annotated

import typer
from msgspec.structs import replace
from rich.console import Console, Group
from rich.live import Live

from ttld.base.addresses import parse_address
from ttld.base.units import format_duration, parse_duration
from ttld.cli.tables import figures_table, print_table
from ttld.config.file import example_config
from ttld.config.flags import naming_flag
from ttld.config.rules import check_config
from ttld.config.settings import Config, Http, Input
from ttld.daemon import status_log
from ttld.daemon.bound_socket import AddressInUseError
from ttld.daemon.service import Daemon
from ttld.workloads import Traffic, Workload
from ttld.workloads.sender import send_lines

ANY_PORT = "127.0.0.1:0"
SITE = Workload(request_rate=650, objects=30_000, zipf=0.9, one_hit_share=0.05)
SPEED = 100
FRAME_SECONDS = 0.25
PIPED_FRAME_SECONDS = 5.0
FULL_TABLE_COLUMNS = 96
SPARE_HEADINGS = ("requests", "filter\nTTL")


def command(
    duration: Annotated[
        str, typer.Option(metavar="DURATION", help="How long the demo runs.")
    ] = "20s",
    stay: Annotated[bool, typer.Option("--stay", help="Run until Ctrl-C.")] = False,
    http: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Where metrics and status are served. By default the usual port, or a free one.",
        ),
    ] = None,
) -> None:
    """Watch the daemon find its TTLs, on generated traffic.

    It has the example config's content types, starts cold, saves nothing and touches no proxy.
    """
    with naming_flag("duration"):
        seconds = math.inf if stay else parse_duration(duration)
    try:
        daemon = Daemon(lambda: _config(http or Http().listen))
    except AddressInUseError:
        if http:
            raise
        daemon = Daemon(lambda: _config(ANY_PORT))
    # The table shows each status already.
    logging.getLogger(status_log.__name__).setLevel(logging.ERROR)
    asyncio.run(daemon.run(lambda: _show(daemon, seconds)))


def _config(http: str) -> Config:
    # On a port of its own, so that a proxy which logs to the usual one is not mixed in.
    config = replace(example_config(), inputs=(Input(listen=ANY_PORT),), http=Http(listen=http))
    check_config(config)
    return config


async def _show(daemon: Daemon, seconds: float) -> None:
    log_address = daemon.snapshot().inputs[0].listen
    print(
        f"Sending generated traffic to {log_address}, at {SPEED} times real speed.\n"
        "Every TTL starts at 0, and moves until its hit rate is on target.\n\n"
        f"  Status page  {daemon.url}/\n"
        f"  Metrics      {daemon.url}/metrics\n",
        flush=True,
    )
    stop = threading.Event()
    lines = Traffic(SITE).lines("ltsv", speed=SPEED, stop=stop)
    sender = asyncio.create_task(asyncio.to_thread(send_lines, lines, parse_address(log_address)))
    try:
        await (_redraw if sys.stdout.isatty() else _print_now_and_then)(daemon, seconds)
    finally:
        stop.set()
        sender.cancel()
    print("\nNext, try it on a log of your own: ttld replay access.log")


async def _redraw(daemon: Daemon, seconds: float) -> None:
    with Live(console=Console(highlight=False), auto_refresh=False) as live:
        async for caption in _frames(seconds, FRAME_SECONDS):
            table = figures_table(daemon.snapshot().content_types, recent=True)
            if live.console.width < FULL_TABLE_COLUMNS:
                table.columns = [
                    each for each in table.columns if each.header not in SPARE_HEADINGS
                ]
            live.update(Group(caption, table), refresh=True)


async def _print_now_and_then(daemon: Daemon, seconds: float) -> None:
    async for caption in _frames(seconds, PIPED_FRAME_SECONDS):
        print(caption)
        print_table(figures_table(daemon.snapshot().content_types, recent=True))
        print(flush=True)


async def _frames(seconds: float, pause_seconds: float) -> AsyncIterator[str]:
    """A caption after each pause. The pauses start short, while the TTLs move most."""
    started = time.monotonic()
    elapsed = 0.0
    while elapsed < seconds:
        await asyncio.sleep(min(max(elapsed, FRAME_SECONDS), pause_seconds, seconds - elapsed))
        elapsed = time.monotonic() - started
        yield f"After {format_duration(elapsed * SPEED)} of traffic:"
