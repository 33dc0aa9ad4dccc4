"""How long hits wait on a one-worker nginx while a backlog of cold files is purged.

One client asks for a hot object a thousand times a second. Its peer is the same client on the same
nginx without purges. To compare another installation of ttld, name its Python as an argument.
"""

import asyncio
import http.client
import os
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

from benchmarks.bench_purge import fill
from benchmarks.proxy_load import fast_origin
from tests.integration import daemon_process
from tests.integration.proxies import HOST, Nginx
from tests.support import free_port

OBJECTS = 10_000


def make_cold(folder):
    os.sync()
    for path in folder.iterdir():
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def time_hits(proxy, is_done):
    """Each hit's milliseconds."""
    connection, waits = http.client.HTTPConnection("127.0.0.1", proxy.port), []
    while not is_done():
        began = time.perf_counter()
        connection.request("GET", "/hot", headers={"Host": HOST})
        connection.getresponse().read()
        waits.append((time.perf_counter() - began) * 1e3)
        time.sleep(0.001)
    connection.close()
    return waits


def print_row(name, waits, rate=""):
    percentile = statistics.quantiles(waits, n=100, method="inclusive")[-1]
    print(f"| {name} | {max(waits):.1f} ms | {percentile:.1f} ms | {rate} |", flush=True)


def purge_backlog(name, proxy, urls, python):
    config = {"enforce": proxy.enforce, "content_types": [{"policy": "fixed", "ttl": 1}]}
    lines = [b"time:1734760000\tcache:MISS\tkey:%b\n" % proxy.key_of(url) for url in urls]
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(daemon_process, "TTLD", [python, "-m", "ttld"]),
        daemon_process.DaemonProcess(folder, config, cwd=folder) as daemon,
        ThreadPoolExecutor(1) as pool,
    ):
        daemon.send(b"".join(lines))
        daemon.wait_for("ttld_requests_total", len(urls))
        asyncio.run(fill(proxy, urls))
        make_cold(proxy.folder / "pages")
        began = time.perf_counter()
        daemon.send(b"time:1734760002\tkey:clock\n")
        purged = pool.submit(wait_until_empty, proxy.folder / "pages")
        waits = time_hits(proxy, purged.done)
        seconds = purged.result() - began
        assert daemon.metric("ttld_purges_total", result="purged") == len(urls)
    print_row(name, waits, f"{len(urls) / seconds:,.0f}")


def wait_until_empty(folder):
    """But for the hot object. A scrape would take more of the machine than this does."""
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline:
        with os.scandir(folder) as files:
            if len(list(zip(range(2), files, strict=False))) < 2:
                return time.perf_counter()
        time.sleep(0.05)
    raise TimeoutError("the purges did not finish")


def main(*other_pythons):
    urls = [f"/object/{number}" for number in range(OBJECTS)]
    print("| purges | slowest hit | 99th percentile | purges a second |")
    print("|---|---:|---:|---:|")
    with fast_origin() as origin, Nginx(origin, free_port()) as proxy:
        proxy.get("/hot")
        end = time.monotonic() + 3
        print_row("none", time_hits(proxy, lambda: time.monotonic() > end))
        for name, python in (
            ("ttld", sys.executable),
            *zip(other_pythons, other_pythons, strict=True),
        ):
            purge_backlog(name, proxy, urls, python)


if __name__ == "__main__":
    main(*sys.argv[1:])
