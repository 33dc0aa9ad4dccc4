"""Purges a second on each proxy, and what logging to ttld costs the proxy.

The purges are the real daemon's, of objects that the proxy holds, with `max_rate` lifted. Their
peer is a client that waits for each answer. Logging is measured on hits, where it costs the most.
"""

import asyncio
import contextlib
import http.client
import re
import sys
import tempfile
import time

from benchmarks.proxy_load import cpu_seconds, fast_origin, wrk
from tests.integration.daemon_process import DaemonProcess
from tests.integration.proxies import HOST, Nginx, Varnish
from tests.support import free_port, wait_until
from ttld.enforce.connection import PurgeConnection


async def fill(proxy, urls):
    with contextlib.closing(PurgeConnection(f"127.0.0.1:{proxy.port}", 30)) as connection:
        for start in range(0, len(urls), 200):
            gets = [f"GET {url} HTTP/1.1\r\nHost: {HOST}\r\n\r\n" for url in urls[start:][:200]]
            statuses, error = await connection.exchange([get.encode() for get in gets])
            assert (set(statuses), error) == ({200}, None)


def purge_with_ttld(proxy, urls):
    config = {
        "enforce": proxy.enforce | {"max_rate": 10**6},
        "content_types": [{"policy": "fixed", "ttl": 1}],
    }
    with tempfile.TemporaryDirectory() as folder, DaemonProcess(folder, config) as daemon:
        daemon.send(b"".join(b"time:1734760000\tkey:%b\n" % proxy.key_of(url) for url in urls))
        daemon.wait_for("ttld_requests_total", len(urls))
        began = time.perf_counter()
        daemon.send(b"time:1734760002\tkey:clock\n")
        daemon.wait_for("ttld_purges_total", len(urls), result="purged")
        return len(urls) / (time.perf_counter() - began)


def purge_one_at_a_time(proxy, urls):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", proxy.purge_port)) as client:
        began = time.perf_counter()
        for url in urls:
            client.request("PURGE", url, headers={"Host": HOST, "X-Ttld-Key": proxy.key_of(url)})
            with client.getresponse() as response:
                assert response.status == 200
                response.read()
        return len(urls) / (time.perf_counter() - began)


def print_purge_rates(origin, objects):
    print("| proxy | purges a second | one at a time | ratio |")
    print("|---|---:|---:|---:|")
    for make_proxy in Nginx, Varnish:
        urls = [f"/object/{number}" for number in range(objects + objects // 10)]
        with make_proxy(origin, purge_over_tcp=True) as proxy:
            asyncio.run(fill(proxy, urls))
            proxy.add_ttld(free_port())
            ours = purge_with_ttld(proxy, urls[:objects])
            peer = purge_one_at_a_time(proxy, urls[objects:])
            assert not any(proxy.get(url).hit for url in urls[::100])
        print(f"| {proxy.name} | {ours:,.0f} | {peer:,.0f} | {ours / peer:.1f} |")


def serve_hits(proxy, seconds):
    """Requests a second, and the proxy's microseconds of CPU for each, with its feed's."""
    processes = [proxy.process, *filter(None, [getattr(proxy, "feed", None)])]
    before = sum(map(cpu_seconds, processes))
    report = wrk(proxy, seconds, 16).communicate()[0]
    assert "Non-2xx" not in report, report
    requests = int(re.search(r"(\d+) requests in", report)[1])
    rate = float(re.search(r"Requests/sec: *(\S+)", report)[1])
    return rate, (sum(map(cpu_seconds, processes)) - before) / requests * 1e6


def print_logging_costs(origin, seconds):
    print("| proxy | logs to | hits a second | of no log | proxy's CPU a hit |")
    print("|---|---|---:|---:|---:|")
    for make_proxy in Nginx, Varnish:
        results = {}
        with (
            tempfile.TemporaryDirectory() as folder,
            DaemonProcess(folder) as daemon,
            make_proxy(origin) as proxy,
        ):
            serve_hits(proxy, 1)
            results["nothing"] = serve_hits(proxy, seconds)
            proxy.add_ttld(daemon.log_port)
            wait_until(
                lambda proxy=proxy: proxy.get("/hot") and daemon.metric("ttld_requests_total"),
                "the log",
            )
            results["ttld"] = serve_hits(proxy, seconds)
        if make_proxy is Nginx:
            with Nginx(origin, http_block="access_log access.log;") as proxy:
                results["a file"] = serve_hits(proxy, seconds)
        for log, (rate, cpu_us) in results.items():
            share = rate / results["nothing"][0]
            print(f"| {proxy.name} | {log} | {rate:,.0f} | {share:.0%} | {cpu_us:.0f} µs |")


def main(objects=20_000, seconds=4):
    with fast_origin() as origin:
        print_purge_rates(origin, objects)
        print()
        print_logging_costs(origin, seconds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
