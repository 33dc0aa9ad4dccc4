"""The key check, on logs of a simple cache whose own key is known."""

import json
import random
from collections import OrderedDict
from typing import NamedTuple

import pytest

from tests.logs.reading import NOON
from ttld.config.settings import Config, LogSyntax
from ttld.logs import LogReader


class Site(NamedTuple):
    """Each object is a host, a file and a query. The cache is an LRU with one TTL."""

    hosts: int = 1
    files: int = 300
    queries: int = 1
    same_sizes: bool = False  # for all hosts and queries of a file
    ending: str = "png"
    capacity: int = 10**6
    ttl: int = 10**6  # in requests. An expired copy is logged as a miss, as Varnish does
    warm_up: int = 0
    aborted: float = 0
    edited: float = 0
    compressed: float = 0
    logs_status: bool = True


def requests_of(site, count=5000):
    draw, cache, edits = random.Random(1), OrderedDict(), {}
    weights = [1 / (rank + 1) ** 0.8 for rank in range(site.files)]
    for now, file in enumerate(draw.choices(range(site.files), weights, k=site.warm_up + count)):
        key = (draw.randrange(site.hosts), file, draw.randrange(site.queries))
        if draw.random() < site.edited:
            edits[key] = edits.get(key, 0) + 1
            cache.pop(key, None)
        is_hit = now - cache.get(key, -site.ttl) < site.ttl
        cache[key] = cache[key] if is_hit else now
        cache.move_to_end(key)
        if len(cache) > site.capacity:
            cache.popitem(last=False)
        identity = (file if site.same_sizes else key, edits.get(key))
        size = 2000 + int(random.Random(str(identity)).lognormvariate(10, 1))
        if draw.random() < site.compressed:
            size //= draw.choice((4, 5))
        if draw.random() < site.aborted:
            size = draw.choice((draw.randrange(size), size // 2 // 4096 * 4096))
        if now >= site.warm_up:
            yield {
                "time": NOON + now / 10,
                "client": f"192.0.2.{draw.randrange(200)}",
                "session": f"{draw.randrange(10**6)}",
                "vhost": f"{'abcdefgh'[key[0]]}.example.org",
                "path": f"/files/{file}.{site.ending}",
                "query": f"v={key[2]}",
                "status": 200,
                "bytes": size,
                "cache": ("MISS", "HIT")[is_hit] if site.logs_status else "-",
            }


def log_of(site, count=5000):
    return "".join(json.dumps(record) + "\n" for record in requests_of(site, count)).encode()


def warnings_for(site, **fields):
    reader = LogReader(Config())
    reader.open_stream(LogSyntax(fields=fields), "test").feed(log_of(site))
    return reader.key_warnings()


@pytest.mark.parametrize(
    "site",
    [
        Site(),
        Site(warm_up=300),
        Site(warm_up=5000, files=5000),
        Site(hosts=4, same_sizes=True),
        Site(hosts=4, same_sizes=True, warm_up=1000),
        Site(hosts=8, same_sizes=True, warm_up=8000),
        Site(hosts=4, same_sizes=True, warm_up=3000, capacity=400),
        Site(capacity=30),
        Site(ttl=100),
        Site(ttl=1000, capacity=150),
        Site(aborted=0.2),
        Site(edited=0.05),
        Site(compressed=0.6, ending="html"),
        Site(aborted=0.1, edited=0.02, compressed=0.5, ending="js", logs_status=False),
    ],
    ids=lambda site: str({k: v for k, v in site._asdict().items() if v != getattr(Site(), k)}),
)
def test_an_ordinary_log_gets_no_warning(site):
    assert warnings_for(site) == []


@pytest.mark.parametrize(
    ("site", "fields"),
    [
        (Site(), {"host": "client"}),
        (Site(warm_up=10_000), {"host": "client"}),
        (Site(logs_status=False), {"host": "client"}),
        (Site(), {"query": "session"}),
        (Site(capacity=100, warm_up=1000), {"query": "session"}),
    ],
)
def test_a_key_that_holds_too_much(site, fields):
    (warning,) = warnings_for(site, **fields)
    assert "more than the proxy's" in warning


@pytest.mark.parametrize(
    ("site", "dropped"),
    [
        (Site(hosts=2), "host"),
        (Site(hosts=2, ending="html"), "host"),
        (Site(hosts=3, logs_status=False, warm_up=9000), "host"),
        (Site(hosts=2, same_sizes=True), "host"),
        (Site(hosts=4, same_sizes=True, ttl=2000), "host"),
        (Site(queries=5, ending="php"), "query"),
        (Site(queries=5, same_sizes=True), "query"),
        (Site(files=1, queries=300), "query"),
        (Site(files=1, queries=300, same_sizes=True), "query"),
    ],
)
def test_a_key_that_holds_too_little(site, dropped):
    (warning,) = warnings_for(site, **{dropped: "-"})
    assert "less than the proxy's" in warning


@pytest.mark.slow
def test_a_live_logs_warning_ends_once_the_log_is_mended():
    reader, log = LogReader(Config()), log_of(Site(hosts=2), 20_000)
    reader.open_stream(LogSyntax(fields={"host": "-"}), "wrong").feed(log, NOON)
    mended = reader.open_stream(LogSyntax(), "right")
    mended.feed(log, NOON + 1)
    assert reader.key_warnings()
    mended.feed(log + log, NOON + 700)
    assert reader.key_warnings() == []
