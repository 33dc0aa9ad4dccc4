"""The two daemons and the generated traffic that `ttld demo` shows."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from ttld.base.addresses import parse_address
from ttld.config.file import example_config
from ttld.config.rules import check_config
from ttld.config.settings import Config, ContentType, Http, Input
from ttld.daemon.bound_socket import AddressInUseError
from ttld.daemon.service import Daemon
from ttld.workloads import SyntheticTraffic, Workload
from ttld.workloads.sender import send_lines

ANY_PORT = "127.0.0.1:0"
SITE = Workload(request_rate=650, objects=30_000, zipf=0.9, one_hit_share=0.05)
SPEED = 100
CAPACITY_BYTES = 10**9


def targets_daemon(http: str | None) -> Daemon:
    """It serves on `http`, or else on the usual port, or else on a free one."""
    try:
        return Daemon(lambda: _on_ports(example_config(), http or Http().listen))
    except AddressInUseError:
        if http:
            raise
        return Daemon(lambda: _on_ports(example_config(), ANY_PORT))


def capacity_daemon() -> Daemon:
    config = Config(capacity=CAPACITY_BYTES, content_types=(ContentType(name="site"),))
    return Daemon(lambda: _on_ports(config, ANY_PORT))


def _on_ports(config: Config, http: str) -> Config:
    # On a port of its own, so that a proxy which logs to the usual one is not mixed in.
    config = replace(config, inputs=(Input(listen=ANY_PORT),), http=Http(listen=http))
    check_config(config)
    return config


@contextmanager
def sending_traffic(log_address: str) -> Iterator[None]:
    """Sends from a thread of the running event loop."""
    stop = threading.Event()
    lines = SyntheticTraffic(SITE).lines("ltsv", speed=SPEED, stop=stop)
    sender = asyncio.create_task(asyncio.to_thread(send_lines, lines, parse_address(log_address)))
    try:
        yield
    finally:
        stop.set()
        sender.cancel()
