"""An access line inside a shipper's record gives the same request as the line alone."""

import csv
import io
import json

import pytest

from tests.logs.reading import NOON, clf, read, read_paths
from tests.logs.writers import WRITERS, Hit

LATER = "2024-06-16T09:00:00.000Z"
HITS = [Hit(NOON + number, number, 10) for number in range(3)]
LINE_FORMATS = [
    name
    for name, writer in WRITERS.items()
    if not writer.header and writer.detected_as not in ("trace", "oracle-general")
]
MACHINE = "logs.example.net"


def docker(line):
    return json.dumps({"log": line + "\n", "stream": "stdout", "time": LATER})


SHIPPERS = {
    "journald": lambda line: {"__REALTIME_TIMESTAMP": "1718600000000000", "MESSAGE": line},
    "Vector": lambda line: {"file": "/a.log", "host": MACHINE, "message": line, "timestamp": LATER},
    "Fluent Bit": lambda line: {"date": 1718600000.0, "log": line, "kubernetes": {"host": MACHINE}},
    "Logstash": lambda line: {
        "@timestamp": LATER,
        "path": "/srv/out",
        "host": MACHINE,
        "msg": line,
    },
    "Datadog": lambda line: {"date": LATER, "status": "info", "content": {"message": line}},
    "Elasticsearch": lambda line: {"_id": "7", "_source": {"event": {"original": line}}},
    "Loki": lambda line: {"labels": {"job": "web"}, "line": line, "timestamp": LATER},
    "Loki with Docker": lambda line: {"line": docker(line), "timestamp": LATER},
    "any name": lambda line: {"id": 7, "note": "rotated at about nine", "payload_xyz": line},
}


def requests_in(result):
    return [(row.time_us, row.key, row.size_bytes, row.proxy_hit) for row in result.rows]


@pytest.mark.parametrize("shipper", SHIPPERS)
def test_every_format_in_every_shippers_json(shipper):
    for name in LINE_FORMATS:
        writer = WRITERS[name]
        log = "".join(json.dumps(SHIPPERS[shipper](writer.line(hit))) + "\n" for hit in HITS)
        bare = read(writer.log(HITS), format=writer.log_format)
        assert requests_in(read(log, format=writer.log_format)) == requests_in(bare), name


@pytest.mark.parametrize(
    ("column", "names"),
    [("message", LINE_FORMATS), ("whatever", ["combined", "nginx json"])],
)
def test_an_export_as_csv(column, names, tmp_path, caplog):
    for name in names:
        writer, text = WRITERS[name], io.StringIO()
        rows = [(LATER, f"id{hit.number}", writer.line(hit)) for hit in HITS]
        csv.writer(text).writerows([("@timestamp", "_id", column), *rows])
        (tmp_path / "export.csv").write_text(text.getvalue())
        result = read_paths(tmp_path / "export.csv", format=writer.log_format)
        assert requests_in(result) == requests_in(read(writer.log(HITS), format=writer.log_format))
        assert (result.lines.rejected, caplog.messages) == ({}, []), name


@pytest.mark.parametrize(
    "prefix",
    [
        f'{LATER} {{host="{MACHINE}", job="web"}} ',
        f"{LATER} {{}} ",
        f"1718600000000\t{LATER}\t",
        f"{LATER}\tnginx.access\t",
    ],
)
@pytest.mark.parametrize("name", ["combined", "nginx json"])
def test_an_export_as_text(prefix, name):
    line = WRITERS[name].line(HITS[0])
    assert requests_in(read(prefix + line)) == requests_in(read(line))


def test_the_record_adds_what_the_line_lacks():
    record = {"message": clf(), "url": {"domain": "a.example.org"}, "cache_status": "HIT"}
    result = read(json.dumps(record))
    assert (result.only.key, result.only.proxy_hit) == (b"a.example.org/a", True)
    assert result.reader.reading().format == "combined inside message"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("Started the web server, which is now ready", "message"),
        ('2024/06/15 12:00:00 [error] 7#7: failed, request: "GET /a HTTP/1.1"', "message"),
        ("a layout of its own: GET /a HTTP/1.1 => 200", "malformed"),
        (clf(tail=' "-" "Mozilla/5.0 (X11')[:-1], "truncated"),
    ],
)
def test_a_text_that_gives_no_request(text, reason):
    assert read(clf(), json.dumps({"time": NOON, "message": text})).dropped == {reason: 1}


@pytest.mark.parametrize(
    "record", [{"time": NOON, "properties": {"requestUri": "/a"}}, {"_source": {"message": clf()}}]
)
def test_a_list_of_records_in_one_line_is_not_read_as_one_request(record, caplog):
    assert read(json.dumps({"records": [record, record]})).lines.accepted == 0
    assert "several requests" in caplog.text


def test_fields_that_overlap_do_not_outgrow_their_room():
    query = "\t" + "q" * 60_000
    line = json.dumps({"time": NOON, "url": "/a", "path": f"/a?{query}", "status": 200})
    for log in (line, json.dumps({"message": line})):
        (key,) = read(log).keys
        assert (key[:3], key.count(b"q")) == (b"/a?", 60_000)
