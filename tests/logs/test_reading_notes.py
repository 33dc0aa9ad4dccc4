"""What the reader says about how it read a log."""

import json

import pytest

from tests.logs.reading import NOON, clf, ltsv, read
from tests.logs.writers import WRITERS, Hit
from ttld.logs import LogReading

RECORD = json.dumps({"ts": NOON, "vhost": "h", "uri": "/a", "args": "b", "size": 5, "cs": "HIT"})


def test_the_reading_names_the_fields_as_the_log_spells_them():
    reading = read(RECORD).reader.reading()
    assert reading == LogReading("json", "vhost + uri + args", "size", "cs", "ts")
    assert reading.sentence() == (
        "Read as json: key from vhost + uri + args, size from size, cache status from cs."
    )


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "oracle"])
def test_every_format_has_a_reading(name):
    writer = WRITERS[name]
    result = read(writer.log([Hit(NOON, 1, 10)]), format=writer.log_format)
    reading = result.reader.reading()
    assert (reading.format, bool(reading.key), bool(reading.size)) == (
        writer.detected_as,
        True,
        True,
    )
    assert (reading.cache_status is None) == (result.only.proxy_hit is None)


def test_a_name_from_the_log_is_escaped():
    line = '{"ts": 1, "url": "/a", "\x1b[2J": "HIT"}'
    assert "\x1b" not in read(line).reader.reading().sentence()


@pytest.mark.parametrize(
    ("log", "listed"),
    [
        (RECORD, "ts, vhost, uri, args, size, cs"),
        (ltsv(), "time, key"),
        (clf(tail=" sn=a.example.org"), "are sn"),
        (WRITERS["squid"].line(Hit(NOON, 1, 10)), "have no names"),
    ],
)
def test_a_field_that_matches_nothing_is_named_with_those_that_the_log_has(log, listed):
    (warning,) = read(log, fields={"host": "hots"}).reader.reading_warnings()
    assert "--field host=hots" in warning
    assert listed in warning


def test_a_field_that_matches_nothing_in_a_format_string_is_named(caplog):
    read("1 /a", format="$msec $uri", fields={"host": "hots"})
    assert (
        "--field host=hots matches nothing in the log format, which has $msec, $uri" in caplog.text
    )


def test_a_field_that_is_there_but_empty_is_no_mistake():
    line = json.dumps({"ts": NOON, "url": "/a", "site": "-"})
    assert read(line, fields={"host": "site"}).reader.reading_warnings() == []


def test_a_log_with_no_key_lists_its_fields():
    explanation = read('{"ts": 1, "what": "/a"}').reader.explain_nothing_accepted()
    assert "--field url=NAME" in explanation
    assert "ts, what" in explanation


def test_unknown_cache_words_are_counted_and_named():
    words = ["WARM", "HIT", "WARM", "COLD", "Error", "-"]
    (warning,) = read(*(ltsv(cache=word) for word in words)).reader.reading_warnings()
    assert "in 3 requests" in warning
    assert "'WARM', 'COLD'." in warning


@pytest.mark.parametrize("name", ["cs", "edge_cache"])
def test_an_unknown_word_is_named_where_a_status_was_recognised_before(name):
    for write in (
        lambda word: clf(tail=f" {name}={word}"),
        lambda word: json.dumps({"ts": NOON, "url": "/a", name: word}) + "\n",
    ):
        (warning,) = read(write("HIT"), write("WARM")).reader.reading_warnings()
        assert "'WARM'" in warning
