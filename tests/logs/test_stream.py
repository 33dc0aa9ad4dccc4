"""Framing, envelopes and detection: what happens to bytes before their fields are read."""

import json
import logging
from itertools import pairwise

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.logs.reading import DAY, NOON, checked_lines, clf, ltsv, read
from tests.logs.writers import WRITERS, Hit
from ttld.config.settings import Config, LogSyntax
from ttld.logs import LogReader
from ttld.logs.formats.detection import Detector

LIMIT = 65536
TEXT_FORMATS = [name for name in WRITERS if name != "oracle"]
PAYLOADS = [ltsv(size=10), clf(), json.dumps({"time": NOON, "url": "/a", "size": 10}) + "\n"]
PREFIXES = [
    "<190>Jun 15 12:00:00 web1 nginx: ",
    "<190>Jun  5 12:00:00 ttld: ",
    "<190>Jun 15 12:00:00 2001:db8::1 varnishncsa[77]: ",
    "<134>2024-06-15T12:00:00Z cache-iad s3-logs[1]: ",
    "<13>nginx: ",
    "<13>Jun 15 12:00:00 web1 nginx[7]:",
    "<13>",
    "<165>1 2024-06-15T12:00:00.003Z web1 nginx 77 - - ",
    "<165>1 - - - - - - \ufeff",
    '<165>1 2024-06-15T12:00:00Z h a - ID [x@1 a="b\\"] c"][y@1] ',
    "Jun 15 12:00:00 web1 nginx[7]: ",
    "2024-06-15T12:00:00.123456+00:00 web1 nginx: ",
    "web-1  | ",
    "proxy | ",
    "\x1b[36mweb_1  |\x1b[0m ",
    "web-1  | 2024-06-15T12:00:00.123456789Z ",
    "2024-06-15T12:00:00.123456789Z stdout F ",
    "[pod/web-5d4/nginx] ",
    "\ufeff",
]


def octet_counted(message):
    framed = b"<13>1 - - - - - - " + message
    return b"%d %s" % (len(framed), framed)


def feed_datagrams(*datagrams):
    reader = LogReader(Config(), keep_text=True)
    stream = reader.open_stream(LogSyntax(), "udp")
    for datagram in datagrams:
        stream.feed_datagrams(datagram.encode() + b"\n", NOON)
    return [row.key for row in reader.take()], checked_lines(reader)


@pytest.mark.parametrize("prefix", PREFIXES)
def test_envelopes_are_removed(prefix):
    for payload in PAYLOADS:
        assert read(prefix + payload).requests == [(NOON, b"/a", 10)], payload
    assert read(f"{prefix}time,key,size\n{prefix}{NOON},/a,10\n").requests == [(NOON, b"/a", 10)]


@pytest.mark.parametrize("payload", PAYLOADS)
def test_dockers_json_file_and_rsyslogs_tabs(payload):
    wrapped = json.dumps({"log": payload, "stream": "stdout"}, separators=(",", ":"))
    relayed = "<13>Jun 15 12:00:00 web1 ttld: " + payload.replace("\t", "#011")
    assert read(wrapped).requests == read(relayed).requests == [(NOON, b"/a", 10)]


def test_octet_counted_frames_need_no_newline():
    frames = [octet_counted(ltsv(key=key).encode()[:-1]) for key in "abc"]
    assert read(b"".join(frames)).keys == read(b"\n".join(frames)).keys == [b"a", b"b", b"c"]
    assert read(frames[0] + frames[1][:-1]).dropped == {"truncated": 1}
    assert feed_datagrams(frames[0].decode())[0] == [b"a"]


def test_start_up_messages_are_skipped_and_junk_is_rejected():
    messages = [
        "/docker-entrypoint.sh: Configuration complete; ready for start up",
        "2024/06/15 12:00:00 [notice] 1#1: start worker processes",
        "[Sat Jun 15 12:00:00.1 2024] [mpm_event:notice] [pid 1] AH00489: Apache configured",
        '{"level":"info","ts":1718452800,"msg":"using config from file","path":"/etc/Caddyfile"}',
        "db-1  | ready to accept connections",
    ]
    result = read("".join(f"{message}\n{clf()}" for message in messages) + "%&$\n")
    assert (result.lines.accepted, result.dropped) == (5, {"message": 5, "malformed": 1})


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_line_endings_and_blank_lines_change_nothing(name):
    writer = WRITERS[name]
    log = writer.log([Hit(NOON + n, n, 10) for n in range(3)])
    clean = read(log, format=writer.log_format)
    for variant in (
        log.replace(b"\n", b"\r\n"),
        log[:-1],
        b"\n" + log.replace(b"\n", b"\n \r\n\n"),
        b"\xef\xbb\xbf" + log,
    ):
        assert read(variant, format=writer.log_format)[:3] == clean[:3]


def test_bytes_that_are_not_utf8_stay_in_the_key():
    assert read(b"time:1\tkey:/\xff\xfe\0a\n").keys == [b"/\xff\xfe\0a"]


@pytest.mark.parametrize("name", TEXT_FORMATS)
def test_junk_before_a_log_costs_only_itself(name):
    writer = WRITERS[name]
    junk = b'\xff\xfe\x00junk\nthe time for this request is up\n{"cut\n404 not found\n'
    result = read(junk + writer.log([Hit(NOON, 1, 10)] * 2), format=writer.log_format)
    assert (result.lines.accepted, sum(result.lines.rejected.values())) == (2, 4)
    assert result.format_name == writer.detected_as


def test_lines_that_are_dropped_are_not_taken_for_headers(caplog):
    read(ltsv() + "ttld:1\tkey:/SECRET\ttime:1\tend:-\n" * 9 + ltsv(method="POST") * 9)
    assert "columns" not in caplog.text


def test_a_flood_of_junk_hardly_reaches_python(monkeypatch):
    looks = []
    monkeypatch.setattr(Detector, "_learn", lambda *arguments: looks.append(1))
    assert read("a, b c\n" * 100_000).dropped == {"unknown_format": 100_000}
    assert 0 < len(looks) < 3000


def test_a_header_may_be_repeated_any_number_of_times():
    assert read("time,key\n1,a\n" * 5000).dropped == {"header": 5000}


def test_one_socket_takes_many_senders_and_counts_each_datagram_at_once():
    names = ["csv", "shipped ltsv", "caddy", "combined", "nginx json", "squid", "cloudflare", "csv"]
    datagrams = ["time,key,size", *(WRITERS[name].line(Hit(NOON, 1, 10)) for name in names)]
    for count in range(1, len(datagrams) + 1):
        _, lines = feed_datagrams(*datagrams[:count])
        assert (lines.received, lines.accepted) == (count, count - 1)


def test_a_datagram_may_hold_several_lines_and_needs_only_a_key():
    assert feed_datagrams("key:a\nkey:b\n", "key:c")[0] == [b"a", b"b", b"c"]


def test_the_shipped_line_is_rejected_wherever_it_is_cut():
    line = WRITERS["shipped ltsv"].line(Hit(NOON, 1, 10))
    cuts = [line[:end] for end in range(line.index("ttld:1") + 6, len(line))]
    assert feed_datagrams(*cuts, line[:-1] + "-")[1].rejected == {"truncated": len(cuts) + 1}


@pytest.mark.parametrize(
    "line",
    [
        clf(tail=' "-" "Mozilla/5.0 (X11')[:-1],
        clf()[:52],
        '{"url": "/a", "status": 200',
        '{"url": "/a',
        "2024-06-15T12:00:00.1Z stdout P " + ltsv(),
    ],
)
def test_an_open_quote_or_brace_shows_a_cut(line):
    assert feed_datagrams(line)[1].rejected == {"truncated": 1}


@pytest.mark.parametrize("chunk_bytes", [1000, LIMIT, 10**6])
@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_a_line_over_the_limit_costs_only_itself(chunk_bytes, ending):
    lengths = [LIMIT, LIMIT + 1, 20, LIMIT + 16, 5 * LIMIT]
    log = b"".join(b"time:1\tkey:".ljust(length, b"k") + ending for length in lengths)
    log += octet_counted(b"x\n" * LIMIT) + octet_counted(b"time:1\tkey:last")
    result = read(*(log[at : at + chunk_bytes] for at in range(0, len(log), chunk_bytes)))
    assert [len(key) for key in result.keys] == [LIMIT - 11, 9, 4]
    assert result.dropped == {"too_long": 4}


def test_an_endless_line_takes_no_memory():
    reader = LogReader(Config())
    stream, chunk = reader.open_stream(LogSyntax(), "tcp"), b"x" * 2**20
    before = psutil.Process().memory_info().rss
    for _ in range(300):
        stream.feed(chunk)
    assert psutil.Process().memory_info().rss - before < 20 * 2**20
    assert reader.lines().rejected == {"too_long": 1}


def test_the_first_few_bad_lines_are_logged_escaped_and_without_secrets(caplog):
    caplog.set_level(logging.INFO)
    bad = ltsv(time="\x1b[2J", key="/private/" + "k" * 30 + "COOKIE")
    read(bad * 50 + clf("GET /a?token=SECRET HTTP/1.1", 404, tail=" x" * 999))
    assert [record.levelname for record in caplog.records] == ["WARNING"] * 3 + ["INFO"]
    assert "bad_time" in caplog.messages[0]
    assert "GET /a" not in caplog.messages[-1]
    assert r"\x1b[2J" in caplog.messages[0]
    assert not any(secret in "".join(caplog.messages) for secret in ("\x1b", "COOKIE", "SECRET"))
    assert max(map(len, caplog.messages)) < 500


@st.composite
def untidy_logs(draw):
    times = st.sampled_from([0, 1, 2, -500, 2 * 3600, DAY, 400 * DAY]).map(NOON.__add__)
    hits = st.builds(Hit, times, st.integers(0, 5), st.integers(0, 99))
    writers = st.sampled_from([WRITERS[name] for name in TEXT_FORMATS])
    logs = st.builds(lambda writer, hits: writer.log(hits), writers, st.lists(hits, max_size=3))
    pieces = st.one_of(
        logs,
        logs.map(octet_counted),
        st.sampled_from(PREFIXES).map(str.encode),
        st.sampled_from([b"\r\n", b"12 ", b"70000 <1>", b"x" * LIMIT, b"\0"]),
        st.binary(max_size=12),
    )
    log = b"".join(draw(st.lists(pieces, max_size=10)))
    return log, sorted(draw(st.lists(st.integers(0, len(log)), max_size=12)))


@settings(max_examples=200)
@given(untidy_logs())
def test_any_cutting_into_chunks_gives_the_same_result(log_and_cuts):
    log, cuts = log_and_cuts
    whole = read(log)[:3]
    assert read(*(log[start:end] for start, end in pairwise([0, *cuts, len(log)])))[:3] == whole
    if len(log) < 1000:
        assert read(*(bytes([byte]) for byte in log))[:3] == whole
