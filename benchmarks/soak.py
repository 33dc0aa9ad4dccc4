"""Endless new keys, with everything going on at once that goes on in a year of production.

    python -m benchmarks.soak [--requests 100000000]

ttld enforces a capacity on a real nginx and saves its state every second. In each round it reads a
flood over TCP and nginx's own log over UDP, and is reloaded; connections stall, close in mid-line
and reset; and now and then nginx restarts, or the origin dies or answers 503. It fails unless every
line is accounted for, every outage pauses the purges, and memory stays flat.
"""

import argparse
import collections
import contextlib
import socket
import struct
import tempfile
import time
from pathlib import Path

import psutil

from tests.integration.daemon_process import DaemonProcess
from tests.integration.origin import ANSWERS_503, DIES, Origin
from tests.integration.proxies import Nginx
from tests.support import free_port

ROUNDS = 100
CLIENT_REQUESTS_PER_ROUND = 50
STALLED_CONNECTIONS = 8
ROUNDS_PER_RESTART = 10
OUTAGES = {number: (DIES, ANSWERS_503)[number // 10 % 2] for number in range(15, ROUNDS, 10)}
ALLOWED_GROWTH = 1.1
LINES_PER_BLOCK = 1000
HALF_A_LINE = b"ttld:1\tkey:/cut-of"


def config_for(nginx, folder, max_keys, round_number):
    """Every other one has a further content type, and another target."""
    odd = round_number % 2
    visitor = {"name": "visitor", "match": {"path": "/none/*"}, "hit_rate": 0.5}
    site = {"name": "site", "match": {"path": "/site/*"}, "hit_rate": 0.3 + 0.1 * odd}
    small = {"name": "small", "match": {"path": "/small/*"}}
    return {
        "state_dir": folder / "state",
        "save_interval": "1s",
        # It is full before the key tables are. Evictions then overflow the purge queue.
        "capacity": max_keys * 4096,
        "enforce": {**nginx.enforce, "max_queue": max_keys},
        "content_types": [
            {**each, "max_keys": max_keys}
            for each in [*[visitor] * odd, site, small, {"name": "large"}]
        ],
    }


def flood(daemon, first_block, blocks, status):
    """Lines with keys that were never seen before. They carry no time, so they count on arrival."""
    shape = b"ttld:1\tkey:http://origin/%s/@/%d\tsize:%d\tstatus:%d\tcache:MISS\tend:1\n"
    template = b"".join(
        shape % (folder, number, size, status)
        for number in range(LINES_PER_BLOCK // 2)
        for folder, size in ((b"small", 1000), (b"large", 50_000))
    )
    with daemon.connect() as connection:
        for block in range(first_block, first_block + blocks):
            connection.sendall(template.replace(b"@", b"%012d" % block))
        connection.sendall(HALF_A_LINE)
        connection.shutdown(socket.SHUT_WR)
        connection.recv(1)


def reset(connection):
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


def run_rounds(daemon, nginx, folder, blocks_per_round, max_keys):
    """Returns the daemon's resident bytes after each round."""
    process = psutil.Process(daemon.process.pid)
    resident_bytes = []
    stalled = collections.deque()
    for number in range(ROUNDS):
        stalled.append(daemon.connect())
        stalled[-1].sendall(HALF_A_LINE)
        if fault := OUTAGES.get(number):
            nginx.origin.fail(fault)
        flood(daemon, number * blocks_per_round, blocks_per_round, 502 if fault else 200)
        for request in range(CLIENT_REQUESTS_PER_ROUND):
            response = nginx.get(f"/new/{number}/{request}" if fault else f"/site/{request % 20}")
            assert response.status in ((502, 503) if fault else (200,))
        if fault:
            daemon.wait_for("ttld_enforcement_paused", 1, reason="origin_failing")
            nginx.origin.recover()
        assert daemon.reload(config_for(nginx, folder, max_keys, number + 1))
        if len(stalled) > STALLED_CONNECTIONS:
            reset(stalled.popleft())
        if number % ROUNDS_PER_RESTART == 0:
            nginx.restart()
        resident_bytes.append(process.memory_info().rss)
    for connection in stalled:
        connection.close()
    return resident_bytes


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--requests", type=int, default=100_000_000)
    blocks_per_round = max(parser.parse_args().requests // (ROUNDS * LINES_PER_BLOCK), 1)
    requests = ROUNDS * (blocks_per_round * LINES_PER_BLOCK + CLIENT_REQUESTS_PER_ROUND)
    failed = requests // ROUNDS * len(OUTAGES)
    cut_lines = 2 * ROUNDS
    # The tables are full within the first tenth of the run.
    max_keys = requests // 100
    log_port = free_port()
    started = time.monotonic()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        nginx = stack.enter_context(Nginx(stack.enter_context(Origin()), log_port))
        config = config_for(nginx, folder, max_keys, 0)
        daemon = stack.enter_context(DaemonProcess(folder, config, log_port=log_port))
        resident_bytes = run_rounds(daemon, nginx, folder, blocks_per_round, max_keys)
        dropped = daemon.metric("ttld_datagrams_dropped_total")
        end = daemon.wait_for("ttld_lines_received_total", requests + cut_lines - dropped)
        daemon.stop()

    middle, last = max(resident_bytes[25:50]), max(resident_bytes[75:])
    print("| soak | measured |\n|---|---|")
    print(f"| Requests | {requests:,} in {time.monotonic() - started:.0f} s |")
    print(f"| Peak memory: second quarter, last | {middle / 1e6:.1f} MB, {last / 1e6:.1f} MB |")
    print(f"| Origin outages, and their failed requests | {len(OUTAGES)}, {failed:,} |")
    print(f"| Lines cut off on purpose | {cut_lines} |")
    counters = "lines_accepted lines_skipped lines_rejected datagrams_dropped config_reloads"
    for name in [*counters.split(), "state_saves", "evicted_keys", "purges"]:
        print(f"| `ttld_{name}_total` | {end(f'ttld_{name}_total'):,.0f} |")

    assert end("ttld_lines_accepted_total") == end("ttld_requests_total")
    assert end("ttld_requests_total") + end("ttld_lines_skipped_total") == requests - dropped
    assert failed - dropped <= end("ttld_lines_skipped_total", reason="status") <= failed
    assert end("ttld_lines_rejected_total") == cut_lines
    assert end("ttld_lines_received_total") == requests + cut_lines - dropped
    assert end("ttld_state_saves_total", result="failed") == 0 < end("ttld_state_saves_total")
    assert end("ttld_purges_total", result="absent") > 0
    assert last <= middle * ALLOWED_GROWTH, "memory grew"


if __name__ == "__main__":
    main()
