"""`ttld demo`: the real daemon, fed generated traffic over a real socket."""

import asyncio
import logging
import math
import sys
import time
from collections.abc import AsyncIterator

import click
from rich.console import Console, Group
from rich.live import Live

from ttld.base.units import format_duration, parse_duration
from ttld.cli.tables import figures_table, print_table
from ttld.config.flags import naming_flag
from ttld.daemon import status_log
from ttld.daemon.demo import SPEED, demo_daemon, sending_traffic
from ttld.daemon.service import Daemon

FRAME_SECONDS = 0.25
PIPED_FRAME_SECONDS = 5.0
FULL_TABLE_COLUMNS = 96
SPARE_HEADINGS = ("requests", "filter\nTTL")


@click.command()
@click.option(
    "--duration", default="20s", show_default=True, metavar="DURATION", help="How long it runs."
)
@click.option("--stay", is_flag=True, help="Run until Ctrl-C.")
@click.option(
    "--http",
    metavar="HOST:PORT",
    help="Where metrics and status are served. By default the usual port, or a free one.",
)
def command(duration: str, stay: bool, http: str | None) -> None:
    """Watch the daemon find its TTLs, on generated traffic.

    It has the example config's content types, starts cold, saves nothing and touches no proxy.
    """
    with naming_flag("duration"):
        seconds = math.inf if stay else parse_duration(duration)
    daemon = demo_daemon(http)
    # The table shows each status already.
    logging.getLogger(status_log.__name__).setLevel(logging.ERROR)
    asyncio.run(daemon.run(lambda: _show(daemon, seconds)))


async def _show(daemon: Daemon, seconds: float) -> None:
    log_address = daemon.snapshot().inputs[0].listen
    print(
        f"Sending generated traffic to {log_address}, at {SPEED} times real speed.\n"
        "Every TTL starts at 0, and moves until its hit rate is on target.\n\n"
        f"  Status page  {daemon.url}/\n"
        f"  Metrics      {daemon.url}/metrics\n",
        flush=True,
    )
    with sending_traffic(log_address):
        await (_redraw if sys.stdout.isatty() else _print_now_and_then)(daemon, seconds)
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
