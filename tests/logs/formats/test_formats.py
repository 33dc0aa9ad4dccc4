"""Each format's own ways, and that all of them give the same hits."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.logs.reading import NOON, clf, ltsv, read
from tests.logs.writers import WRITERS, Hit
from ttld.config.settings import Config, ContentType, LogSyntax
from ttld.control import Controller
from ttld.errors import UsageError
from ttld.logs import LogReader, check_syntax

ONE = [(NOON, b"/a", 1234)]


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 6), st.integers(1, 10**8)), min_size=1)
)
def test_the_same_requests_give_the_same_hits_in_every_format(draws):
    hits, seconds, last_seen, expected_hits = [], NOON, {}, 0
    for pause, number, size in draws:
        seconds += pause
        hits.append(Hit(seconds, number, size))
        expected_hits += seconds - last_seen.get(number, 0) < 60
        last_seen[number] = seconds
    config = Config(content_types=(ContentType(policy="fixed", ttl=60),))
    results = []
    for name, writer in WRITERS.items():
        reader, controller = LogReader(config), Controller(config.content_types)
        log_format = "oracle-general" if name == "oracle" else writer.log_format
        stream = reader.open_stream(LogSyntax(format=log_format), name)
        stream.feed(writer.log(hits))
        controller.process(reader.take())
        figures = controller.figures()["default"]
        assert stream.format_name == writer.detected_as
        assert (figures.requests, figures.hits) == (len(hits), expected_hits), name
        results.append((figures.byte_hit_rate, figures.mean_size_bytes))
    assert len(set(results)) == 1


@pytest.mark.parametrize("name", [name for name in WRITERS if WRITERS[name].log_format == "auto"])
def test_a_format_can_be_named(name):
    writer = WRITERS[name]
    result = read(writer.log([Hit(NOON, 7, 99)]), format=writer.detected_as)
    assert (result.times, result.sizes) == ([NOON], [99])


def test_a_named_format_reads_no_other():
    assert read(clf() + ltsv(), format="ltsv").dropped == {"malformed": 1}


@pytest.mark.parametrize(
    ("syntax", "message"),
    [
        ({"format": "combind"}, "Did you mean 'combined'"),
        ({"fields": {"kee": "url"}}, "Did you mean 'key'"),
        ({"fields": {"key": "a", "time": "A"}}, "two fields"),
    ],
)
def test_a_wrong_syntax_is_refused(syntax, message):
    with pytest.raises(UsageError, match=message):
        check_syntax(LogSyntax(**syntax))


def test_ltsv_takes_labels_in_any_order_and_the_first_of_each():
    assert read(f"extra:1\tsize:1234\tkey:/a\ttime:{NOON}\tkey:/b\tstray").requests == ONE
    assert (
        read(f"time:{NOON}\treq:GET /a HTTP/1.1\tsize:1234", fields={"request": "req"}).requests
        == ONE
    )


@pytest.mark.parametrize(
    ("prefix", "tail", "key", "hit"),
    [
        ("www.example.org:443 ", "", b"www.example.org:443/a", None),
        ("198.51.100.1 ", "", b"/a", None),
        ("198.51.100.1, ", "", b"/a", None),
        ("", ' "HIT" "MISS"', b"/a", None),  # a client's own referer and agent
        ("", ' "-" "a \\"b\\" c" "203.0.113.5" 0.004 "MISS"', b"/a", False),
        ("", ' "-" "curl" rt=0.1 host="h.org" cache=hit', b"h.org/a", True),
        ("", ' "-" "curl" NONE true', b"/a", None),
        ("", " TCP_MEM_HIT:HIER_NONE", b"/a", True),
        ("", ' "-" "unescaped "quotes" here"', b"/a", None),
    ],
)
def test_combined_with_a_virtual_host_or_extra_fields(prefix, tail, key, hit):
    row = read(prefix + clf(tail=tail)).only
    assert (row.key, row.proxy_hit) == (key, hit)


def test_fields_between_the_time_and_the_request_are_passed_over():
    assert read(clf(size=1234).replace('] "', '] 0.004 edge1 "')).requests == ONE


def test_a_user_name_with_spaces_is_no_virtual_host():
    assert read(clf().replace("192.0.2.1 - -", "pc.example.org - Jo Doe")).keys == [b"/a"]


def test_traffic_servers_squid_log():
    line = f"{NOON}.123 3 192.0.2.1 TCP_IMS_HIT/304 280 GET http://h/a - NONE/- -"
    row = read(line).only
    assert (row.key, row.size_bytes, row.sent_bytes, row.proxy_hit) == (b"http://h/a", 0, 280, True)


def test_w3c_columns_may_change_within_a_file():
    log = (
        "#Fields: date time cs-uri-stem cs-uri-query sc-status\n2024-06-15 12:00:00 /a x=1 200\n"
        "#Date: 2024-06-15 12:00:01\n#Fields: sc-bytes cs-uri-stem date time\n"
        "5 /b 2024-06-15 12:00:01\n"
    )
    assert read(log).requests == [(NOON, b"/a?x=1", 0), (NOON + 1, b"/b", 5)]


@pytest.mark.parametrize(
    "table",
    [
        f"time;key;size\n{NOON};/a;1234",
        f"time\tkey\tsize\n{NOON}\t/a\t1234",
        f"time | key | size\n{NOON} | /a | 1234",
        f"time key size\n{NOON}   /a 1234",
        f'"time","key","size"\n"{NOON}","/a","1234"',
        f"Size (bytes), URL ,Timestamp\n1234, /a\u00a0,{NOON}",
        f",time,obj_id,obj_size,\n0,{NOON},/a,1234,\n,,,,",
        f"# time,key,size\n# exported on 2024-06-15, 12:00, UTC\n{NOON},/a,1234",
        f"time;key;size\n{NOON},0;/a;1234,0",
        'time,key,size\n"1,718,452,800",/a,"1,234.0"',
        "time;key;size\n1.718.452.800;/a;1 234",
        f"id,time,url,size\n9,{NOON},/a,1234",
        f"time,key,size,note\n{NOON},/a,1234",
        f"EdgeStartTimestamp,ClientRequestURI,EdgeResponseBytes\n{NOON},/a,1234",
    ],
)
def test_csv_dialects(table):
    result = read(table)
    assert (result.requests, result.lines.rejected) == (ONE, {})


def test_csv_quotes_and_rows_that_do_not_fit():
    log = 'time,key,size\n1,"/a,""b""",5\n2,/c?1,2,5\n3,/d\n,/e,5\n4,"/f\ntime,key,size\n5,/g,\n'
    result = read(log, arrival=NOON)
    assert result.requests == [(1, b'/a,"b"', 5), (5, b"/g", 0)]
    assert result.dropped == {"header": 2, "malformed": 2, "bad_time": 1, "truncated": 1}


@pytest.mark.parametrize(("size", "point", "comma"), [("1.234", 1, 1234), ("1,234", 1234, 1)])
def test_a_size_that_can_be_read_two_ways_needs_a_flag(size, point, comma):
    table = f"time;key;size\n1;a;{size}"
    assert read(table).dropped == {"header": 1, "ambiguous_number": 1}
    assert read(table, decimal="point").sizes == [point]
    assert read(table, decimal="comma").sizes == [comma]


def test_unknown_columns_are_named_and_can_be_mapped():
    table = f"time,thing,size\n{NOON},/a,1234"
    explanation = read(table).reader.explain_nothing_accepted()
    assert "time, thing, size" in explanation
    assert "--field key=NAME" in explanation
    assert read(table, fields={"key": "thing"}).requests == ONE
    assert read(table, fields={"key": "2"}).requests == ONE


def test_a_field_can_be_switched_off():
    table = f"host,time,url,response,bytes\nclient.example.net,{NOON},/a,200,1234"
    assert read(table, fields={"host": "-"}).requests == ONE
    line = json.dumps({"time": NOON, "url": "/a", "size": 1234, "status": "ok"})
    assert read(line, fields={"status": "-"}).requests == ONE


def test_w3c_rows_with_tabs_may_hold_spaces():
    assert read(f"#Fields: time cs(Agent) cs-uri sc-bytes\n{NOON}\ta b\t/a\t1234").requests == ONE


def test_a_request_field_may_be_the_method_alone():
    assert read('{"time": 1, "request": "POST", "url": "/a"}').dropped == {"method": 1}


def test_a_trace_is_not_guessed_where_a_size_could_be_the_time():
    line = f"1234 /a {NOON}"
    assert "--field time=1" in read(line).reader.explain_nothing_accepted()
    assert read(line, fields={"time": "3", "key": "2", "size": "1"}).requests == ONE
    assert "--field time=1" in read("0,abc,12,300,7,get,0").reader.explain_nothing_accepted()


def test_columns_taken_by_convention_are_announced(caplog):
    assert read(f"{NOON},/a,1234").requests == ONE
    assert "read as time, key and size" in caplog.text


@pytest.mark.parametrize(
    "record",
    [
        {
            "@timestamp": "2024-06-15T12:00:00Z",
            "requestUri": "/a",
            "bytesSent": "1234",
            "time": 0.2,
        },
        {
            "ts": NOON,
            "request": {"method": "GET", "url": "/a", "bytes": 9},
            "response": {"bytes": 1234},
        },
        {"data": {"timestamp": NOON * 1000, "path": "/a", "size": 1234.0}, "id": "7f3"},
        {"time": NOON, "url": "/a", "size": 1234, "tags": [{"url": "/b"}], "user": {"url": "/c"}},
        {"time": NOON, "key": None, "host": "(null)", "url": "/a", "bytes": 1234, "status": "-"},
        {"timestamp": NOON, "httpRequest": {"requestUrl": "/a", "responseSize": "1234"}},
    ],
)
def test_the_usual_spellings_in_json(record):
    assert read(json.dumps(record)).requests == ONE


def test_a_json_mapping_overrides_the_usual_spellings():
    line = json.dumps({"time": 1, "key": "k", "data": {"at": NOON, "what": "/a"}, "size": 1234})
    assert read(line, fields={"time": "data.at", "url": "data.what"}).requests == ONE


@given(st.text(min_size=2), st.booleans())
def test_json_strings_are_read_as_the_json_module_does(key, ascii_only):
    line = json.dumps({"note": key, "key": f"/{key}", "time": 1}, ensure_ascii=ascii_only)
    assert read(line).keys == [f"/{key}".encode()]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ('{"time": 1, "url": "/a", "size": NaN}', "bad_size"),
        ('{"time": Infinity, "url": "/a"}', "bad_time"),
        ('{"time": 1, "what": "/a"}', "no_key"),
        ('{"time": 1, "url" "/a"}', "malformed"),
        ('{"time": 1, "url": "/a"} trailing', "malformed"),
        ('{"url": "/a", "x": ' + "[" * 32 + "]" * 32 + "}", "too_deep"),
        ('{"a":' * 13000, "too_deep"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_json(line, reason):
    assert read(line).dropped == {reason: 1}
