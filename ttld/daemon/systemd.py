"""Tells systemd how the daemon is doing, by the sd_notify protocol."""

import asyncio
import logging
import os
import socket
import time

from ttld.base.units import MICROSECONDS
from ttld.daemon.occasional_log import OccasionalWarning

logger = logging.getLogger(__name__)
_warn = OccasionalWarning(logger)


def notify(*assignments: str) -> None:
    """Send `assignments`, such as `READY=1`. Does nothing outside a `Type=notify` service."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            abstract = address.startswith("@")
            sender.sendto(
                "\n".join(assignments).encode(), "\0" + address[1:] if abstract else address
            )
    except OSError as error:
        _warn("cannot notify systemd at %s: %s.", address, error.strerror or error)


def notify_reloading() -> None:
    # `Type=notify-reload` tells by the time stamp which request this answers.
    notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")


async def feed_watchdog() -> None:
    """Runs on the event loop, so that systemd restarts a daemon whose loop hangs."""
    timeout_us = os.environ.get("WATCHDOG_USEC", "")
    is_for_us = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    while is_for_us and timeout_us.isdecimal() and int(timeout_us) > 0:
        notify("WATCHDOG=1")
        await asyncio.sleep(int(timeout_us) / MICROSECONDS / 3)
