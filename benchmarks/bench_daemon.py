"""The daemon as a whole process: TCP beside mtail, UDP, memory, and the slowest scrape.

The sender and the scraper run on the same machine, and take their share of its cores.
"""

import argparse
import contextlib
import shutil
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from tests.integration.daemon_process import DaemonProcess, Scrape, fetch
from tests.support import free_port, wait_until
from ttld.workloads import SyntheticTraffic, Workload, preset

SYSLOG_ENVELOPE = b"<190>Jan  1 00:00:00 nginx: "
DATAGRAMS_PER_BURST = 100
UDP_RATES = (100_000, 250_000)
SCRAPE_PAUSE_SECONDS = 0.02


def log_of(workload, lines):
    return b"".join(SyntheticTraffic(workload, requests=lines).lines("ltsv"))


def ttld_tcp_rate(folder, log, lines):
    with DaemonProcess(folder) as daemon:
        started = time.perf_counter()
        daemon.send(log)
        seconds = time.perf_counter() - started
        assert daemon.metric("ttld_requests_total") == lines
    return lines / seconds


def mtail_rate(folder, log, lines, *, over_tcp):
    program, followed = folder / "count.mtail", folder / "followed.log"
    program.write_text("counter counted_total\n/^/ {\n  counted_total++\n}\n")
    followed.write_bytes(b"")
    log_port, http_port = free_port(), free_port()
    # On a socket, mtail waits for its next poll after each read: 250 ms by default.
    source, poll = (f"tcp://127.0.0.1:{log_port}", "10us") if over_tcp else (followed, "10ms")
    command = [
        *("mtail", "--logtostderr", "--progs", program, "--logs", source),
        *("--poll_interval", poll, "--address", "127.0.0.1", "--port", str(http_port)),
    ]

    def counted():
        with contextlib.suppress(OSError):
            return Scrape(fetch(f"http://127.0.0.1:{http_port}/metrics")[1])("counted_total")

    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as mtail, socket.socket() as sender:
        try:
            wait_until(lambda: counted() == 0, "mtail to start")
            started = time.perf_counter()
            if over_tcp:
                sender.settimeout(120)
                sender.connect(("127.0.0.1", log_port))
                sender.sendall(log)
            else:
                followed.write_bytes(log)
            wait_until(lambda: counted() == lines, "mtail to count every line", 120)
            return lines / (time.perf_counter() - started)
        finally:
            mtail.kill()


def udp_run(folder, log, rate, seconds):
    """The rate that the sender reached, and how many datagrams were lost."""
    count = int(rate * seconds)
    datagrams = [SYSLOG_ENVELOPE + line for line in log.split(b"\n", count)[:-1]]
    with DaemonProcess(folder) as daemon, socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.connect(("127.0.0.1", daemon.log_port))
        started = time.perf_counter()
        for first in range(0, len(datagrams), DATAGRAMS_PER_BURST):
            if (early_seconds := started + first / rate - time.perf_counter()) > 0:
                time.sleep(early_seconds)
            for datagram in datagrams[first : first + DATAGRAMS_PER_BURST]:
                sender.send(datagram)
        reached = len(datagrams) / (time.perf_counter() - started)
        lost = daemon.metric("ttld_datagrams_dropped_total")
        daemon.wait_for("ttld_requests_total", len(datagrams) - lost)
    return reached, int(lost)


def scrape_seconds_during(daemon, load):
    """How long each scrape took while `load` ran."""
    times = []
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(load)
        while not running.done():
            started = time.perf_counter()
            assert daemon.request("/metrics")[0] == 200
            times.append(time.perf_counter() - started)
            time.sleep(SCRAPE_PAUSE_SECONDS)
        running.result()
    return times


def slowest(times):
    return f"{max(times) * 1000:.0f} ms (of {len(times)})"


def memory_and_scrape_rows(folder, keys):
    log = log_of(Workload(one_hit_share=1), keys)
    config = {"state_dir": folder / "state", "save_interval": "1h"}
    with DaemonProcess(folder, config, "--ttl", "7d") as daemon:
        process = psutil.Process(daemon.process.pid)
        daemon.scrape()
        idle_bytes = process.memory_info().rss
        yield "Memory, idle", f"{idle_bytes / 1e6:.1f} MB"

        growing = scrape_seconds_during(daemon, lambda: daemon.send(log))
        assert daemon.metric("ttld_keys") == keys
        per_key = (process.memory_info().rss - idle_bytes) / keys
        yield f"Memory for each key, with {keys:,} live", f"{per_key:.1f} bytes"
        yield "Slowest scrape under full load, while the table grows", slowest(growing)

        def send_through_three_saves():
            with daemon.connect() as connection:
                while daemon.metric("ttld_state_saves_total", result="saved") < 3:
                    connection.sendall(log)

        assert daemon.reload({**config, "save_interval": "10ms"})
        saving = scrape_seconds_during(daemon, send_through_three_saves)
        yield "Slowest scrape under full load, while the state is saved", slowest(saving)


def rows(folder, lines, keys):
    log = log_of(preset("cdn", requests=lines), lines)
    ttld_rate = ttld_tcp_rate(folder, log, lines)
    yield f"TCP, f-TTL, lines of {len(log) // lines} bytes", f"{ttld_rate / 1e6:.2f}M lines/s"
    for source, over_tcp in (("from TCP", True), ("from a followed file", False)):
        measured = "mtail is not installed"
        if shutil.which("mtail"):
            rate = mtail_rate(folder, log, lines, over_tcp=over_tcp)
            measured = f"{rate / 1e6:.2f}M lines/s: ttld is {ttld_rate / rate:.1f} times as fast"
        yield f"mtail only counting the same lines, {source}", measured
    for rate in UDP_RATES:
        reached, lost = udp_run(folder, log, rate, seconds=lines / 1e6)
        yield f"UDP syslog, aiming at {rate:,} a second", f"{reached:,.0f}/s sent, {lost:,} lost"
    yield from memory_and_scrape_rows(folder, keys)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=2_000_000)
    parser.add_argument("--keys", type=int, default=3_000_000)
    sizes = parser.parse_args()
    print("| the daemon | measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for what, measured in rows(Path(folder), sizes.lines, sizes.keys):
            print(f"| {what} | {measured} |", flush=True)


if __name__ == "__main__":
    main()
