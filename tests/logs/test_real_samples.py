"""Real lines from CDNs and proxies, checked against what Python's own tools find in their text."""

import json
import lzma
import re
from datetime import datetime
from itertools import accumulate

import pytest

from tests.logs.reading import read_paths
from tests.support import shared_file
from ttld.config.settings import Config, LogSyntax
from ttld.logs import LogReader, read_files

LANCACHE_FORMAT = (
    "[$cacheidentifier] $remote_addr / $http_x_forwarded_for - $remote_user [$time_local] "
    '"$request" $status $body_bytes_sent "$http_referer" "$http_user_agent" '
    '"$upstream_cache_status" "$host" "$http_range"'
)


def lines_of(name):
    return shared_file(f"log-samples/{name}").read_text().splitlines()


def check(name, expected, **syntax):
    """`expected` holds (seconds, key, size, hit) for each line."""
    result = read_paths(shared_file(f"log-samples/{name}"), **syntax)
    assert result.lines.rejected == {}
    watermarks = list(accumulate((row[0] for row in expected), max))
    assert result.times == pytest.approx(watermarks, abs=2e-6, rel=0)
    found = [(row.key.decode(), row.size_bytes, row.proxy_hit) for row in result.rows]
    assert found == [row[1:] for row in expected]


@pytest.mark.parametrize("log_format", ["auto", LANCACHE_FORMAT])
def test_lancache(log_format):
    expected = []
    for line in lines_of("nginx-custom-lancache.log"):
        quoted = line.split('"')
        time = datetime.strptime(quoted[0].split("[")[2], "%d/%b/%Y:%H:%M:%S %z] ")
        host, size = quoted[9], int(quoted[2].split()[1])
        expected.append((time.timestamp(), host + quoted[1].split()[1], size, quoted[7] == "HIT"))
    check("nginx-custom-lancache.log", expected, format=log_format)


def test_cloudfront():
    _, header, *lines = lines_of("cloudfront.log")
    rows = [dict(zip(header.split()[1:], line.split("\t"), strict=True)) for line in lines]
    expected = [
        (
            datetime.fromisoformat(f"{row['date']}T{row['time']}Z").timestamp(),
            row["x-host-header"] + row["cs-uri-stem"],
            int(row["sc-content-len"]),
            row["x-edge-result-type"] == "Hit",
        )
        for row in rows
    ]
    check("cloudfront.log", expected)


def test_fastly():
    records = [json.loads(line[line.index("{") :]) for line in lines_of("fastly.log")]
    expected = [
        (
            datetime.fromisoformat(record["date_time"]).timestamp(),
            record["url"],
            record["bytes"],
            None,
        )
        for record in records
    ]
    check("fastly.log", expected)


def test_caddy():
    expected = [
        (record["ts"], record["request"]["host"] + record["request"]["uri"], record["size"], None)
        for record in map(json.loads, lines_of("caddy.jsonl"))
    ]
    check("caddy.jsonl", expected)


def test_akamai():
    (record,) = map(json.loads, lines_of("akamai-datastream.jsonl"))
    key = f"{record['reqHost']}/{record['reqPath']}"
    row = (float(record["reqTimeSec"]), key, int(record["objSize"]), record["cacheStatus"] == "1")
    check("akamai-datastream.jsonl", [row])


def test_cloudflares_redirect_is_skipped_for_its_status():
    result = read_paths(shared_file("log-samples/cloudflare.jsonl"))
    assert result.dropped == {"status": 1}
    assert "requests.statuses" in result.reader.explain_nothing_accepted()


def test_the_raw_nasa_log():
    path, reader = shared_file("traces/nasa-1995-07.log.xz"), LogReader(Config(), keep_text=True)
    first_batches = list(read_files([str(path)], reader, LogSyntax()))[:40]
    lines = reader.lines()
    assert (lines.received, lines.accepted, lines.rejected) == (700_000, 675_623, {})
    keys = [row.key for batch in first_batches for row in batch]
    with lzma.open(path) as log:
        pattern = rb'"(?:GET|HEAD) (.*?) *(?: HTTP/\S*)?" (?:200|206|304) \S+\n'
        assert keys == re.findall(pattern, log.read(12_000_000))[: len(keys)]


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["log-samples", "traces"])
def test_no_real_log_gets_a_warning_about_its_reading(folder):
    paths = [path for path in shared_file(folder).iterdir() if path.suffix != ".md"]
    assert len(paths) >= 4
    for path in paths:
        reader = LogReader(Config())
        for _ in read_files([str(path)], reader, LogSyntax()):
            pass
        assert (reader.reading_warnings(), reader.notices.format_warnings) == ([], []), path.name
