"""The field is chosen by its value as well as its name, in every format that has names."""

import csv
import io
import json

import pytest

from tests.logs.reading import NOON, clf, ltsv, read

SITE = "a.example.org"
ISO = "2024-06-15T12:00:00Z"
LATER = "2024-06-16T09:00:00Z"


def as_json(record):
    return json.dumps(record)


def as_nested_json(record):
    return json.dumps({"shipped": LATER, "timestamp": LATER, "host": "web1", "a": {"b": record}})


def as_ltsv(record):
    return "\t".join(f"{name}:{value}" for name, value in record.items())


def as_logfmt(record):
    return " ".join(f'{name}="{value}"' for name, value in record.items())


def as_csv(record):
    text = io.StringIO()
    csv.writer(text).writerows([record.keys(), record.values()])
    return text.getvalue()


CONTAINERS = [as_json, as_nested_json, as_ltsv, as_logfmt, as_csv]


def only_row(container, **fields):
    result = read(container({"time": ISO, "status": 200, "bytes": 10} | fields))
    assert result.times == [NOON]
    return result.only


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    ("fields", "key"),
    [
        ({"host": SITE, "uri": "/a"}, f"{SITE}/a"),
        ({"host": "192.0.2.1", "uri": "/a"}, "/a"),
        ({"host": "2001:db8::1", "uri": "/a"}, "/a"),
        ({"host": "web1", "uri": "/a"}, "/a"),
        ({"host": "pc.example.net", "ident": "-", "user": "jo", "uri": "/a"}, "/a"),
        ({"remote": "192.0.2.1", "host": SITE, "user": "jo", "uri": "/a"}, f"{SITE}/a"),
        ({"http_host": "192.0.2.1", "uri": "/a"}, "192.0.2.1/a"),
        ({"host": "192.0.2.1", "server_name": SITE, "uri": "/a"}, f"{SITE}/a"),
        ({"tenant": SITE, "uri": "/a"}, f"{SITE}/a"),
        ({"hostname": "web1.example.net", "upstream_host": SITE, "uri": "/a"}, "/a"),
        ({"referer": SITE, "name": "jo.doe", "uri": "/a"}, "/a"),
        ({"url": "/a", "request": "GET /a?b=1 HTTP/1.1"}, "/a?b=1"),
        ({"url": "/index.php", "request": "GET /post/7 HTTP/1.1"}, "/post/7"),
        ({"url": "/index.php", "request_uri": "/post/7"}, "/post/7"),
        ({"url": "/a", "uri": "/a?b=1"}, "/a?b=1"),
        ({"url": f"http://{SITE}/a", "request_uri": "/a?b=1"}, f"http://{SITE}/a?b=1"),
        ({"path": "/var/log/nginx/access.log", "uri": "/a"}, "/a"),
        ({"uri": "/a", "params": "b=1"}, "/a?b=1"),
        ({"uri": "/a", "q": "?b=1"}, "/a?b=1"),
        ({"url": "GET /a HTTP/1.1"}, "/a"),
        ({"id": 7, "wanted": "/a"}, "/a"),
        ({"_id": "x7", "asked": "GET /a HTTP/1.1"}, "/a"),
        ({"nginx_request_uri": "/a", "nginx_http_host": SITE}, f"{SITE}/a"),
        ({"uri": "/a", "slice_range": "bytes=0-9"}, "/a bytes=0-9"),
    ],
    ids=str,
)
def test_the_key(container, fields, key):
    assert only_row(container, **fields).key.decode() == key


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    ("fields", "hit"),
    [
        ({"cs": "HIT"}, True),
        ({"edge_cache_outcome": "Miss from cloudfront"}, False),
        ({"cache": "images", "cache_status": "HIT"}, True),
        ({"cache_control": "stale-while-revalidate=3", "cache_zone": "dynamic"}, None),
        ({"skip_cache": "1", "verify": "NONE", "check": "pass"}, None),
        ({"cacheLookup": "true"}, False),
        ({"cacheLookup": "true", "cacheHit": "true"}, True),
        ({"cacheHit": "true", "cacheValidatedWithOriginServer": "true"}, False),
        ({"cacheStatus": "0", "cacheable": "1"}, False),
    ],
    ids=str,
)
def test_the_cache_status(container, fields, hit):
    assert only_row(container, url="/a", **fields).proxy_hit is hit


@pytest.mark.parametrize("container", CONTAINERS)
def test_what_akamai_cannot_cache_is_skipped(container):
    record = {"reqTimeSec": NOON, "reqPath": "a", "cacheStatus": 0, "cacheable": 0}
    assert read(container(record)).lines.skipped["bypass"] == 1


@pytest.mark.parametrize("container", [as_json, as_ltsv, as_csv])
@pytest.mark.parametrize(
    "times",
    [
        {"@timestamp": LATER, "timestamp": "15/Jun/2024:12:00:00 +0000"},
        {"timestamp": LATER, "source_type": "file", "time_local": "15/Jun/2024:12:00:00 +0000"},
        {"time": "0.004", "date": ISO},
        {"t": "0.004", "TimeGenerated": ISO},
        {"TimeGenerated": "6/15/2024, 12:00:00.000 PM"},
        {"request_time": "0.004", "logged_at": ISO},
    ],
    ids=str,
)
def test_the_time_is_the_requests(container, times):
    assert read(container({"url": "/a", "status": 200} | times)).times == [NOON]


def test_ttlds_own_line_keeps_its_meaning_beside_other_ltsv():
    own = ltsv(
        key="k", host="192.0.2.1", size=50, status=304, url="/b", upstream_cache_status="HIT"
    )
    other = f"time:{NOON}\turi:/a\tsize:50\tstatus:304\tzone:fra\n"
    found = [
        (row.key, row.size_bytes, row.sent_bytes, row.proxy_hit, row.zone)
        for row in read(own, other, own).rows
    ]
    assert found[0] == found[2] == (b"k", 50, None, None, b"")
    assert found[1] == (b"/a", 0, 50, None, b"")


def test_a_client_cannot_set_a_field_by_a_header_or_a_parameter():
    sent = {"url": "/b", "status": "404", "x-cache": "HIT", "site": SITE, "message": clf()}
    request = {"uri": "/a", "headers": sent, "query": sent}
    row = read(json.dumps({"ts": NOON, "request": request, "status": 200})).only
    assert (row.key, row.proxy_hit) == (b"/a", None)


def test_invented_names_do_not_crowd_out_a_later_senders():
    headers = [json.dumps({"ts": NOON, "url": "/a", f"x{n}": 1}) + "\n" for n in range(3000)]
    result = read(*headers, json.dumps({"msec": NOON, "vhost": SITE, "request_uri": "/b"}))
    assert result.keys[-2:] == [b"/a", f"{SITE}/b".encode()]


def test_a_slice_is_an_object_of_its_own_size():
    pasted = '$msec $uri $status $body_bytes_sent $slice_range "$sent_http_content_range"'
    line = '1 /a 206 10 bytes={}-{} "bytes 0-9/1500"\n'
    result = read(line.format(0, 999), line.format(1000, 1999), format=pasted)
    assert (len(set(result.keys)), result.sizes) == (2, [1000, 500])
