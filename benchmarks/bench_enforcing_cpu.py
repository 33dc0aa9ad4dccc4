"""The CPU that ttld uses while it enforces at about 10,000 requests a second, beside nginx's own.

nginx's time includes what ttld asks of it: a log line for each request, and the purges.
"""

import sys
import tempfile
import time

import psutil

from benchmarks.proxy_load import cpu_seconds, fast_origin, wrk
from tests.integration.daemon_process import DaemonProcess
from tests.integration.proxies import Nginx
from tests.support import free_port

# Each connection waits 40 ms between requests. Popularity is Zipf's with exponent 1.
CONNECTIONS = 445
SCRIPT = """
function delay() return 40 end
function request() return wrk.format(nil, "/object/" .. math.floor(5000 ^ math.random())) end
"""
COUNTERS = (
    "ttld_proxy_requests_total",
    "ttld_proxy_hits_total",
    "ttld_purges_total",
    "ttld_datagrams_dropped_total",
)


def readings(proxy, daemon):
    scrape = daemon.scrape()
    cpu = cpu_seconds(daemon.process), cpu_seconds(proxy.process)
    return time.perf_counter(), *cpu, *map(scrape, COUNTERS)


def measure(proxy, daemon, seconds):
    script = proxy.folder / "load.lua"
    script.write_text(SCRIPT)
    with wrk(proxy, 45 + seconds, CONNECTIONS, "-s", script) as load:
        try:
            daemon.wait_for("ttld_enforcing", 1, 40)
            time.sleep(4)  # for the keys that queued during warm-up
            before = readings(proxy, daemon)
            time.sleep(seconds)
            after = readings(proxy, daemon)
        finally:
            load.kill()
    assert daemon.metric("ttld_enforcing") == 1
    return [now - then for now, then in zip(after, before, strict=True)]


def main(seconds=10):
    with (
        tempfile.TemporaryDirectory() as folder,
        fast_origin() as origin,
        Nginx(origin, free_port()) as proxy,
    ):
        config = {"enforce": proxy.enforce, "content_types": [{"hit_rate": 0.8}]}
        with DaemonProcess(folder, config, log_port=proxy.log_port) as daemon:
            elapsed, ours, theirs, requests, hits, purges, lost = measure(proxy, daemon, seconds)
            memory_mb = psutil.Process(daemon.process.pid).memory_info().rss / 1e6
    print(
        f"{requests / elapsed:,.0f} requests and {purges / elapsed:,.0f} purges a second, real hit "
        f"rate {hits / requests:.3f} for 0.8, {lost:.0f} lines lost, ttld in {memory_mb:.0f} MB.\n"
    )
    print("| process | share of one core | CPU a request | times nginx |")
    print("|---|---:|---:|---:|")
    for name, cpu in ("ttld", ours), ("nginx", theirs):
        print(
            f"| {name} | {cpu / elapsed:.1%} | {cpu / requests * 1e6:.1f} µs | {cpu / theirs:.2f} |"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
