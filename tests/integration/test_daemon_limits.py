"""Each thing that senders can make more of is pushed far past its limit, under a memory cap.

The daemon first gets enough to fill every table. Its address space is then capped a little above
what it uses, so that memory which grew with the input would end it.
"""

import contextlib
import resource

import psutil
import pytest

from tests.integration.daemon_process import DaemonProcess
from tests.integration.origin import Origin
from tests.integration.proxies import Nginx
from tests.support import free_port

HEADROOM_BYTES = 24 * 2**20
MAX_KEYS = 20_000
BLOCK_LINES = 1000
FILLING_BLOCKS = 100
# At only 16 bytes a line, this many would pass the headroom.
PUSHING_BLOCKS = 2000

MODES = {
    "target": {"content_types": [{"hit_rate": 0.5, "initial_ttl": "1d", "max_keys": MAX_KEYS}]},
    "capacity": {"capacity": "100MB", "content_types": [{"max_keys": MAX_KEYS}]},
}


def cap_memory(daemon):
    process = psutil.Process(daemon.process.pid)
    cap_bytes = process.memory_info().vms + HEADROOM_BYTES
    process.rlimit(resource.RLIMIT_AS, (cap_bytes, cap_bytes))


def push(daemon, *shapes):
    """Sends lines in which each `@` is a name that was never seen. Returns the last scrape."""
    names = (b"#-%d" % number for number in range(BLOCK_LINES // len(shapes)))
    block = b"".join(
        b"ttld:1\t%s\tsize:1000\tend:1\n" % shape.replace(b"@", name)
        for name in names
        for shape in shapes
    )

    def send(numbers):
        with daemon.connect() as connection:
            for number in numbers:
                connection.sendall(block.replace(b"#", b"%06d" % number))
        return daemon.wait_for("ttld_lines_received_total", numbers.stop * BLOCK_LINES, 120)

    process = psutil.Process(daemon.process.pid)
    send(range(FILLING_BLOCKS))
    cap_memory(daemon)
    resident_bytes = process.memory_info().rss
    scrape = send(range(FILLING_BLOCKS, FILLING_BLOCKS + PUSHING_BLOCKS))
    # Space that was reserved before the cap could hide growth from it.
    assert process.memory_info().rss < resident_bytes + HEADROOM_BYTES
    assert scrape("ttld_lines_rejected_total") == 0
    assert daemon.request("/status.json")[0] == 200
    return scrape


@pytest.fixture(scope="module")
def nginx():
    with Origin() as origin, Nginx(origin, free_port()) as nginx:
        yield nginx


@pytest.mark.parametrize("mode", MODES)
def test_keys_hosts_and_zones_without_end(tmp_path, nginx, mode):
    enforce = {**nginx.enforce, "max_queue": MAX_KEYS, "max_rate": 100}
    with DaemonProcess(tmp_path, {**MODES[mode], "enforce": enforce}) as daemon:
        scrape = push(
            daemon,
            b"key:http://origin/@\tcache:MISS",
            b"key:http://@.org/a\thost:@.org\tcache:MISS",
            b"key:http://@.net/a\thost:@.net\tstatus:502\tcache:MISS",
            b"key:http://origin/a\tzone:z@\tcache:MISS",
        )
    assert scrape("ttld_keys") <= MAX_KEYS < scrape("ttld_evicted_keys_total")
    assert scrape("ttld_purge_queue_keys") <= MAX_KEYS


def test_a_purge_queue_that_the_proxy_cannot_keep_up_with(tmp_path, nginx):
    config = {
        "enforce": {**nginx.enforce, "max_queue": MAX_KEYS, "max_rate": 100},
        "content_types": [{"policy": "fixed", "ttl": "1ms", "max_keys": 2 * MAX_KEYS}],
    }
    with DaemonProcess(tmp_path, config) as daemon:
        scrape = push(daemon, b"key:http://origin/@\tcache:MISS")
    assert 0 < scrape("ttld_purge_queue_keys") <= MAX_KEYS
    assert scrape("ttld_purges_total", result="dropped") > 10 * MAX_KEYS


def test_connections_that_each_hold_the_longest_unfinished_line(tmp_path):
    port, allowed, tried = free_port(), 100, 700
    inputs = [{"listen": f"tcp://127.0.0.1:{port}", "max_connections": allowed}]
    with (
        DaemonProcess(tmp_path, {"inputs": inputs}, log_port=port) as daemon,
        contextlib.ExitStack() as open_ones,
    ):
        daemon.scrape()
        cap_memory(daemon)
        for _ in range(tried):
            with contextlib.suppress(ConnectionError):
                open_ones.enter_context(daemon.connect()).sendall(b"key:/".ljust(65_000, b"k"))
        scrape = daemon.wait_for("ttld_connections_refused_total", tried - allowed)
        assert scrape("ttld_connections") == allowed
        open_ones.close()
        daemon.wait_for("ttld_requests_total", allowed)
