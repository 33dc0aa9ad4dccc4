"""What ttld's own line can say beyond key and size, and the requests that do not count."""

import pytest

from tests.logs.reading import NOON, ltsv, read
from ttld.config.settings import Config, ContentType, LogSyntax, Match
from ttld.logs import LogReader, read_files

LONGEST_MS = 2**31 - 1


@pytest.mark.parametrize(
    ("labels", "stored", "fresh_ms"),
    [
        ({}, None, 0),
        ({"stored": 1, "fresh": 119.5}, True, 119_500),
        ({"stored": 0, "control": "max-age=5"}, False, 5000),
        ({"fresh": "-3.2"}, None, 1),
        ({"fresh": "1e30"}, None, LONGEST_MS),
        ({"fresh": "soon", "stored": "maybe"}, None, 0),
        ({"control": "public, s-maxage=7, max-age=60"}, None, 7000),
        ({"control": "max-age=0,S-MaxAge=7"}, None, 7000),
        ({"control": "max-age=31536000, immutable"}, None, LONGEST_MS),
        ({"control": "max-age=0"}, False, 0),
        ({"control": "max-age=60, Private"}, False, 0),
        ({"control": "no-store", "stored": 1}, True, 0),
        ({"control": "no-store", "cache": "HIT"}, None, 0),
    ],
)
def test_what_was_stored_and_for_how_long(labels, stored, fresh_ms):
    row = read(ltsv(**labels)).only
    assert (row.stored, row.fresh_ms) == (stored, fresh_ms)


@pytest.mark.parametrize("word", ["HIT", "MISS", "EXPIRED", "REVALIDATED", "STALE", "UPDATING"])
def test_each_of_nginxs_words_keeps_its_meaning(word):
    assert read(ltsv(cache=word)).only.cache_state == word.lower()


def test_other_formats_give_duration_and_zone_only_when_asked():
    row = read(ltsv(duration="1.250", zone="video")).only
    assert (row.duration_ms, row.zone) == (1250, b"video")
    line = '{"time": 1, "url": "/a", "duration": 2, "zone": "fra1"}\n'
    assert (read(line).only.duration_ms, read(line).only.zone) == (0, b"")
    row = read(line, fields={"duration": "duration", "zone": "zone"}).only
    assert (row.duration_ms, row.zone) == (2000, b"fra1")


def test_the_host_comes_from_its_field_or_else_from_the_key():
    rows = read(ltsv(host="a.example"), ltsv(key="a.example/x"), ltsv(key="/x")).rows
    assert [row.host for row in rows] == [b"a.example", b"a.example", b""]
    assert rows[0].host_hash == rows[1].host_hash != rows[2].host_hash == 0


def test_a_variant_is_the_encoding_of_a_response_that_varies_by_it():
    varying = [ltsv(vary="Origin, accept-encoding", encoding=name) for name in ("br", "gzip", "-")]
    rows = read(*varying, ltsv(vary="Origin", encoding="br"), ltsv(encoding="br")).rows
    assert len({0, *(row.variant_hash for row in rows[:3])}) == 4
    assert [row.variant_hash for row in rows[3:]] == [0, 0]


def test_a_gzip_ratio_restores_the_stored_size():
    rows = read(ltsv(bytes=1000, gzip="4.25"), ltsv(size=900, bytes=300, gzip="3.10")).rows
    assert [(row.size_bytes, row.sent_bytes) for row in rows] == [(4250, 1000), (900, 300)]


@pytest.mark.parametrize("keep", [True, False])
def test_errors_and_bypasses_are_kept_apart_and_move_no_clock(keep):
    reader = LogReader(Config(), keep_text=True, keep_uncounted=keep)
    lines = [
        ltsv(),
        ltsv(time=NOON + 50, key="/down", status=502, cache="MISS"),
        ltsv(method="POST", status=500),
        ltsv(time=NOON - 2),
        ltsv(key="/private", cache="BYPASS"),
    ]
    reader.open_stream(LogSyntax(), "test").feed("".join(lines).encode())
    batch = reader.take()
    assert [(row.time_us - row.logged_us) for row in batch] == [0, 2_000_000]
    assert reader.lines().skipped == {"status": 2, "bypass": 1}
    kept = [(row.key, row.status, row.cache_state, row.position) for row in batch.uncounted]
    assert kept == [(b"/down", 502, "miss", 1), (b"/private", 200, "bypass", 2)] * keep


@pytest.mark.parametrize(("sort", "position"), [(False, 1), (True, 2)])
def test_uncounted_requests_keep_their_place_in_a_file(tmp_path, sort, position):
    errors = ltsv(time=NOON + 2, status=502, note="x" * 1000) * 3000
    path = tmp_path / "access.log"
    path.write_text(ltsv() + errors + ltsv(time=NOON + 1) + ltsv(time=NOON + 3))
    reader, positions, counted = LogReader(Config(), keep_uncounted=True), [], 0
    for batch in read_files([str(path)], reader, LogSyntax(), sort=sort):
        positions += [counted + row.position for row in batch.uncounted]
        counted += len(batch)
    assert (counted, positions) == (3, [position] * 3000)


def test_what_varnish_adds():
    row = read(ltsv(key="https@a.example/x@2", size=900, packed=300, cache="hit", fresh=-0.2)).only
    assert (row.host, row.size_bytes, row.cache_state) == (b"a.example", 300, "updating")
    assert read(ltsv(size=900, packed=0), ltsv(size=900, packed="x")).sizes == [900, 900]


def test_an_instant_request_differs_from_one_with_no_duration():
    assert [row.duration_ms for row in read(ltsv(duration="0.000"), ltsv()).rows] == [1, 0]


def test_an_origins_failure_is_kept_with_no_time_and_no_content_type():
    config = Config(content_types=(ContentType(match=Match(mime=("image/*",))),))
    reader = LogReader(config, keep_text=True, keep_uncounted=True)
    log = ltsv(time="-", key="h/a", status=503, mime="text/html") + ltsv(status=404)
    reader.open_stream(LogSyntax(), "test").feed(log.encode())
    assert [(row.host, row.stored) for row in reader.take().uncounted] == [(b"h", False)]


def test_what_is_known_of_late_senders_survives_a_restart():
    state = read(ltsv(), *[ltsv(time=NOON - 500)] * 50).reader.save()
    reader = LogReader(Config())
    reader.restore(state)
    assert any(state.lateness.values())
    assert reader.save() == state
