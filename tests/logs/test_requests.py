"""Which lines count, and the size, key and cache status that each gives."""

import pytest

from tests.logs.reading import NOON, clf, ltsv, read
from ttld.config.settings import Config, LogSyntax, Requests
from ttld.control import Controller
from ttld.logs import LogReader


def figures_of(log):
    reader, controller = LogReader(Config()), Controller(Config().content_types)
    reader.open_stream(LogSyntax(), "test").feed(log.encode())
    controller.process(reader.take())
    return controller.figures()["default"]


@pytest.mark.parametrize(
    ("labels", "dropped"),
    [
        *(({"method": m, "status": s}, {}) for m in ("GET", "HEAD") for s in (200, 206, 304)),
        ({}, {}),
        ({"method": "-", "status": "-"}, {}),
        ({"status": 404}, {"status": 1}),
        ({"status": 0}, {"status": 1}),
        ({"method": "POST"}, {"method": 1}),
        ({"method": "PURGE", "status": 200}, {"method": 1}),
        ({"cache": "BYPASS"}, {"bypass": 1}),
        ({"status": "502, 200"}, {}),
        ({"status": "502 : 200"}, {}),
        ({"status": "200, 502"}, {"status": 1}),
        ({"status": "OK"}, {"bad_status": 1}),
        ({"status": "-200"}, {"bad_status": 1}),
        ({"key": "-"}, {"no_key": 1}),
        ({"time": "-"}, {"no_time": 1}),
    ],
)
def test_which_lines_count(labels, dropped):
    assert read(ltsv(**labels)).dropped == dropped


def test_methods_and_statuses_are_settings():
    config = Config(requests=Requests(methods=("POST",), statuses=(404,)))
    log = ltsv(method="POST", status=404) + ltsv(method="GET", status=404) + ltsv(status=200)
    assert read(log, config=config).dropped == {"method": 1, "status": 1}


@pytest.mark.parametrize(
    ("labels", "size", "sent", "partial"),
    [
        ({"size": 500}, 500, None, False),
        ({"size": "1234.0"}, 1234, None, False),
        ({"size": "1.5e3"}, 1500, None, False),
        ({"size": 2**50}, 2**50, None, False),
        ({"size": "0, 77"}, 77, None, False),
        *(({"size": nothing}, 0, None, False) for nothing in ("-", "", 0)),
        ({"size": "-", "bytes": 300}, 300, 300, False),  # chunked
        ({"size": 500, "bytes": 120}, 500, 120, False),  # the client left early
        ({"status": 304, "bytes": 280}, 0, 280, False),
        ({"status": 304, "size": 500, "bytes": 0}, 500, 0, False),
        ({"method": "HEAD", "bytes": 280}, 0, 280, False),
        ({"status": 206, "size": 10, "bytes": 10, "range": "bytes 0-9/1000"}, 1000, 10, False),
        ({"status": 206, "size": 10, "range": "bytes 0-9/1000"}, 1000, 10, False),
        ({"status": 206, "bytes": 10, "range": "bytes 0-9/*"}, 10, 10, True),
        ({"status": 206, "bytes": 10}, 10, 10, True),
    ],
)
def test_sizes(labels, size, sent, partial):
    row = read(ltsv(**labels)).only
    assert (row.size_bytes, row.sent_bytes, row.size_is_partial) == (size, sent, partial)


@pytest.mark.parametrize("digits", range(1, 16))
def test_sizes_of_every_length(digits):
    size = int("918273645546372"[:digits])
    assert read(ltsv(size=size)).only.size_bytes == size
    for position in range(digits):
        broken = str(size)[:position] + ":" + str(size)[position + 1 :]
        assert read(ltsv(size=broken)).dropped == {"bad_size": 1}


def test_a_key_keeps_its_last_known_size_and_a_partial_one_only_grows():
    sizes = [{"size": 100}, {"size": "-"}, {"size": 0}, {"size": 300}]
    assert figures_of("".join(ltsv(**size) for size in sizes)).request_bytes == 600
    parts = ltsv(status=206, bytes=700) + ltsv(status=206, bytes=20) + ltsv()
    assert figures_of(parts).request_bytes == 700 + 20 + 700


@pytest.mark.parametrize(
    "bad", ["NaN", "nan", "inf", "-5", "1e400", "9" * 30, 2**50 + 1, "12x", "."]
)
def test_a_bad_number_is_rejected_and_leaves_the_clock_alone(bad):
    log = ltsv() + ltsv(time=NOON + 600, size=bad) + ltsv(time=NOON + 600, bytes=bad)
    result = read(log + ltsv(time=NOON + 1))
    assert result.dropped == {"bad_size": 2}
    assert result.times == [NOON, NOON + 1]


@pytest.mark.parametrize(
    ("request_line", "key"),
    [
        ("GET /a", b"/a"),
        ("GET /a b c.gif HTTP/1.0", b"/a b c.gif"),
        ("GET /a b c.gif", b"/a b c.gif"),
        ("GET /a   HTTP/1.0", b"/a"),
        ('GET /a" b "c HTTP/1.0', b'/a" b "c'),
        (r"GET /a\" 404 1 HTTP/1.0", b'/a" 404 1'),
        (r"GET /caf\xC3\xA9\x22\x5C HTTP/1.1", '/café"\\'.encode()),
        ("GET /ends-in\\", b"/ends-in\\"),
        ("GET http://h.org/a?b=c HTTP/2.0", b"http://h.org/a?b=c"),
    ],
)
def test_the_whole_url_is_the_key(request_line, key):
    assert read(clf(request_line)).keys == [key]


def test_a_line_with_no_request_is_not_one():
    log = clf("-", 400, 0) + clf("\x05\x01", 400, "-") + clf("-") + clf("GET")
    assert read(log).dropped == {"status": 2, "no_key": 2}


def test_escapes_of_nginx_and_varnish_are_undone_once():
    row = read(ltsv(key=r"/a\x5Cx22\\\"\t\xff\q", encoding=r"\x22br", vary="Accept-Encoding")).only
    assert (row.key, row.encoding, row.vary) == (b'/a\\x22\\"\t\xff\\q', b'"br', b"Accept-Encoding")


@pytest.mark.parametrize(
    ("requests", "key"),
    [
        (Requests(), b"h/a?utm_x=1&id=2&sig"),
        (Requests(drop_query=True), b"h/a"),
        (Requests(drop_params=("utm_*",)), b"h/a?id=2&sig"),
        (Requests(drop_params=("id", "sig")), b"h/a?utm_x=1"),
        (Requests(drop_params=("*",)), b"h/a"),
    ],
)
@pytest.mark.parametrize(
    "line",
    [
        ltsv(key="h/a?utm_x=1&id=2&sig"),
        '{"time": 1, "host": "h", "path": "/a", "query": "utm_x=1&id=2&sig"}',
        '{"time": 1, "host": "h", "url": "/a?utm_x=1&id=2&sig", "args": "utm_x=1&id=2&sig"}',
    ],
)
def test_host_and_query_are_in_the_key_unless_dropped(line, requests, key):
    assert read(line, config=Config(requests=requests)).keys == [key]


CACHE_STATUSES = {
    True: "HIT|STALE|UPDATING|hit|Hit|stream_hit|HIT-STALE-CLUSTER|MISS, HIT|TCP_HIT|TCP_MEM_HIT"
    "|TCP_IMS_HIT|TCP_REFRESH_FAIL_OLD|TCP_REF_FAIL_HIT|Hit from cloudfront|1|true|HitStale"
    "|Hit from child, Miss from parent|Origin; fwd=miss, Edge; hit; key=/miss"
    "|cache hit|REMOTE_HIT|Edge; hit; ttl=-5|Miss-Proxy; hit|Souin; hit; key=/a,pass.png",
    False: "MISS|EXPIRED|REVALIDATED|miss|HIT, MISS|RefreshHit|OriginShieldHit|TCP_MISS|0|hitmiss"
    "|TCP_REFRESH_HIT|TCP_REFRESH_UNMODIFIED|TCP_CLIENT_REFRESH_MISS"
    "|Miss from child, Hit from parent|PARTIAL_HIT|TCP_EXPIRED_HIT|REVALIDATE from a.example.org"
    "|conditional cache hit: entity refreshed|cache miss: stale, so no hit|not cached"
    '|Edge; fwd=stale; fwd-status=304|Edge; fwd=vary-miss; detail="a; hit"',
    None: "-|Error|whitelisted",
}


@pytest.mark.parametrize(("hit", "statuses"), CACHE_STATUSES.items())
def test_cache_statuses(hit, statuses):
    for status in statuses.split("|"):
        assert read(ltsv(cache=status)).only.proxy_hit is hit, status


@pytest.mark.parametrize(
    "status",
    [
        *("BYPASS", "pass", "pipe", "synth", "HITPASS", "HIT-SYNTH", "dynamic", "TCP_TUNNEL"),
        *("CACHE_NOCONFIG", "PRIVATE_NOSTORE", "NotCacheable from child", "Edge; fwd=bypass"),
    ],
)
def test_a_request_that_passed_the_cache_is_skipped(status):
    assert read(ltsv(cache=status)).dropped == {"bypass": 1}
