"""The daemon at a CDN node's size: many content types, and many keys.

The sender, the prober and the scrapers run on the same machine, and take their share of its cores.
"""

import argparse
import contextlib
import http.client
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from benchmarks.markdown import print_table
from tests.integration.daemon_process import DaemonProcess

START_SECONDS = 1_735_689_600
ROUNDS = 9
BLOCK_LINES = 2048
SHAPES_OF_BLOCKS = 500
PROBE_PAUSE_SECONDS = 0.005
SCRAPE_PAUSE_SECONDS = 1
SCRAPED = ("/metrics", "/status.json", "/api/v1/content-types")
# A content type's match, and the key of a request that it takes.
SHAPES = [
    ({"host": "www.site{0}.example"}, "http://www.site{0}.example/img/{1}.jpg"),
    ({"host": "*.site{0}.example"}, "http://cdn.site{0}.example/img/{1}.jpg"),
    ({"path": "/customer{0}/*"}, "http://shared.example/customer{0}/{1}.jpg"),
]


def content_types(count, **settings):
    matches = [SHAPES[site % len(SHAPES)][0].items() for site in range(count)]
    return [
        {"name": f"site{site}", "match": {k: v.format(site) for k, v in match}, **settings}
        for site, match in enumerate(matches)
    ]


def line(second, site, name):
    key = SHAPES[site % len(SHAPES)][1].format(site, name)
    return f"ttld:1\ttime:{second}\tkey:{key}\tsize:10000\tend:1\n"


def popular_log(lines, sites):
    """Zipf's law with an exponent of 0.8 over as many objects as lines, spread over the sites."""
    ranks = (lines * np.random.default_rng(1).random(lines) ** 5).astype(int).tolist()
    return "".join(
        line(START_SECONDS + number // 10_000, rank % sites, rank)
        for number, rank in enumerate(ranks)
    ).encode()


def cost_of(folder, config, log, lines):
    """Seconds, and CPU seconds."""
    with DaemonProcess(folder, config) as daemon:
        process = psutil.Process(daemon.process.pid)
        cpu_before, started = sum(process.cpu_times()[:2]), time.perf_counter()
        daemon.send(log)
        cost = time.perf_counter() - started, sum(process.cpu_times()[:2]) - cpu_before
        assert daemon.figures()["total"]["requests"] == lines
    return cost


def speed_rows(folder, lines, sites):
    log = popular_log(lines, sites)
    modes = {
        "f-TTL": ({}, {"hit_rate": 0.5, "initial_ttl": "1m"}),
        # About a fifth of the objects fit.
        "a capacity": ({"capacity": lines * 1000}, {}),
    }
    for mode, (shared, own) in modes.items():
        every = [{"name": "all", **own}], content_types(sites, **own)
        configs = [{**shared, "content_types": types} for types in every]
        costs = [[cost_of(folder, each, log, lines) for each in configs] for _ in range(ROUNDS)]
        one, many = (min(runs) for runs in zip(*costs, strict=True))
        for count, (seconds, cpu_seconds) in ((1, one), (sites, many)):
            speeds = (f"{one[0] / seconds:.2f}×", f"{one[1] / cpu_seconds:.2f}×")
            yield f"{count}, {mode}", f"{lines / seconds / 1e6:.2f}", *speeds


def send_new_keys(daemon, keys, sites):
    """`keys` new ones, and then the same again until a save that began after them has ended."""
    draws = np.random.default_rng(1).integers(sites, size=(SHAPES_OF_BLOCKS, BLOCK_LINES)).tolist()
    shapes = [
        "".join(line("#", site, f"@-{n}") for n, site in enumerate(each)).encode() for each in draws
    ]
    blocks = keys // BLOCK_LINES + 1

    def send(number):
        block = shapes[number % blocks % SHAPES_OF_BLOCKS]
        timed = block.replace(b"#", b"%d" % (START_SECONDS + number // 100))
        connection.sendall(timed.replace(b"@", b"%d" % (number % blocks)))

    def saves():
        text = daemon.request("/metrics")[1]
        return float(text.split('ttld_state_saves_total{result="saved"} ')[1].split()[0])

    with daemon.connect() as connection:
        for number in range(blocks):
            send(number)
        wanted = saves() + 2
        while saves() < wanted:
            for _ in range(500):
                send(number := number + 1)


def answer_seconds(daemon, paths, pause_seconds, done):
    times = []
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", daemon.http_port)) as client:
        while not done.wait(pause_seconds):
            for path in paths:
                started = time.perf_counter()
                client.request("GET", path)
                response = client.getresponse()
                response.read()
                times.append(time.perf_counter() - started)
                assert response.status == 200
    return times


def stall_row(folder, name, config, keys):
    config = {**config, "state_dir": folder / "state", "save_interval": "5s"}
    done = threading.Event()
    with DaemonProcess(folder, config) as daemon, ThreadPoolExecutor(2) as pool:
        probes = pool.submit(answer_seconds, daemon, ["/-/healthy"], PROBE_PAUSE_SECONDS, done)
        scrapes = pool.submit(answer_seconds, daemon, SCRAPED, SCRAPE_PAUSE_SECONDS, done)
        try:
            send_new_keys(daemon, keys, len(config["content_types"]))
        finally:
            done.set()
        healthy, scraped = probes.result(), scrapes.result()
        held_keys = sum(each["keys"] for each in daemon.figures()["content_types"].values())
    shown = (np.median(healthy), np.quantile(healthy, 0.99), max(healthy), max(scraped))
    return name, f"{held_keys:,}", f"{len(healthy):,}", *(f"{s * 1000:.0f} ms" for s in shown)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=6_000_000, help="0 leaves out the speeds")
    parser.add_argument("--keys", type=int, default=20_000_000, help="0 leaves out the stalls")
    sizes = parser.parse_args()
    if sizes.lines:
        with tempfile.TemporaryDirectory() as folder:
            rows = list(speed_rows(Path(folder), sizes.lines, 200))
        print_table(("content types", "million lines a second", "speed", "by CPU time"), rows)
    long_ttl = {"initial_ttl": "1d", "min_ttl": "1d"}
    modes = {
        "256, f-TTL": {"content_types": content_types(256, **long_ttl)},
        # Half of the objects fit, so it evicts and still remembers every key.
        "256, a capacity": {"capacity": sizes.keys * 5000, "content_types": content_types(256)},
        "1, f-TTL at `max_keys`": {"content_types": [{"max_keys": sizes.keys // 2, **long_ttl}]},
    }
    rows = []
    for name, config in modes.items() if sizes.keys else ():
        with tempfile.TemporaryDirectory() as folder:
            rows.append(stall_row(Path(folder), name, config, sizes.keys))
    if rows:
        header = ("content types", "keys", "probes of `/-/healthy`", "median", "99%", "slowest")
        print_table((*header, "slowest scrape or page"), rows)


if __name__ == "__main__":
    main()
