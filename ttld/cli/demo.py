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

from ttld.base.units import format_duration, format_size, parse_duration
from ttld.cli.live_tables import space_table, types_table
from ttld.config.flags import naming_flag
from ttld.daemon import status_log
from ttld.daemon.demo import CAPACITY_BYTES, SPEED, capacity_daemon, sending_traffic, targets_daemon
from ttld.daemon.service import Daemon

FRAME_SECONDS = 0.25
PIPED_FRAME_SECONDS = 5.0
SPARE_COLUMNS = ("policy", "requests", "enforcement")
UNLIMITED_COLUMNS = 10_000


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
    """Watch both modes on generated traffic: targets being met, and more hits than an LRU.

    One daemon has the example config's targets, and another has a capacity. They start cold, save
    nothing and touch no proxy.
    """
    with naming_flag("duration"):
        seconds = math.inf if stay else parse_duration(duration)
    targets, capacity = targets_daemon(http), capacity_daemon()
    # The table shows each status already.
    logging.getLogger(status_log.__name__).setLevel(logging.ERROR)
    # The inner one gets the signals, and the outer one ends with it.
    asyncio.run(capacity.run(lambda: targets.run(lambda: _show(targets, capacity, seconds))))


async def _show(targets: Daemon, capacity: Daemon, seconds: float) -> None:
    print(
        f"Two daemons get the same generated traffic, at {SPEED} times real speed.\n"
        "There is no proxy, so every figure is simulated.\n\n"
        f"  With targets     Status page  {targets.url}/\n"
        f"                   Metrics      {targets.url}/metrics\n"
        f"  With a capacity  Status page  {capacity.url}/\n",
        flush=True,
    )
    first, second = (daemon.snapshot().inputs[0].listen for daemon in (targets, capacity))
    with sending_traffic(first), sending_traffic(second):
        if sys.stdout.isatty():
            with Live(console=Console(highlight=False), auto_refresh=False) as live:
                async for caption in _frames(seconds, FRAME_SECONDS):
                    live.update(_frame(caption, targets, capacity), refresh=True)
        else:
            console = Console(highlight=False, width=UNLIMITED_COLUMNS)
            async for caption in _frames(seconds, PIPED_FRAME_SECONDS):
                console.print(_frame(caption, targets, capacity), "")
    print("\nNext, try it on a log of your own: ttld plan access.log --capacity 10GiB")


def _frame(caption: str, targets: Daemon, capacity: Daemon) -> Group:
    now = targets.snapshot()
    [space] = capacity.status_page.status(capacity.snapshot()).spaces.values()
    rates, gain = space.hit_rates, ""
    if rates.simulated_object is not None and rates.lru_object is not None and rates.lru_object < 1:
        change = (rates.lru_object - rates.simulated_object) / (1 - rates.lru_object)
        gain = f"ttld has {abs(change):.0%} {'more' if change > 0 else 'fewer'} misses."
    return Group(
        caption,
        "\nTargets: each TTL starts at 0, and moves until its hit rate is met.",
        types_table(now.content_types, targets.status_page.status(now), SPARE_COLUMNS),
        f"\nA capacity: the same {format_size(CAPACITY_BYTES)} with LRU and with ttld. {gain}",
        space_table(space),
    )


async def _frames(seconds: float, pause_seconds: float) -> AsyncIterator[str]:
    """A caption after each pause. The pauses start short, while the TTLs move most."""
    started = time.monotonic()
    elapsed = 0.0
    while elapsed < seconds:
        await asyncio.sleep(min(max(elapsed, FRAME_SECONDS), pause_seconds, seconds - elapsed))
        elapsed = time.monotonic() - started
        yield f"After {format_duration(elapsed * SPEED)} of traffic:"
