import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.enforce.log_watcher import LogWatcher
from ttld.enforce.purge_records import export_keys, import_keys
from ttld.enforce.purge_schedule import PurgeSchedule
from ttld.enforce.purge_store import PurgeStore
from ttld.enforce.type_meter import TypeMeter

VARY = b"Accept-Encoding"


class Bench:
    """A schedule behind a controller whose types have fixed TTLs."""

    def __init__(self, ttls=(10,), max_keys=10**6, max_queue=10**6):
        types = [ContentType(name=f"{n}", policy="fixed", ttl=ttl) for n, ttl in enumerate(ttls)]
        self.controller = Controller(types)
        self.store = PurgeStore()
        self.schedule, self.watcher = PurgeSchedule(self.store), LogWatcher(self.store)
        self.lanes = [self.store.add_lane() for _ in ttls]
        self.meters = [TypeMeter() for _ in ttls]
        self.store.configure(self.lanes, [max_keys] * len(ttls), max_queue)
        self.watcher.configure(self.meters)
        for lane in self.lanes:
            self.schedule.open(lane)

    def request(self, time_seconds, *keys, **fields):
        batch = Batch(keep_text=True)
        for key in keys:
            batch.append(time_seconds, key, **fields)
        self.watcher.screen(batch)
        self.controller.process(batch)
        return self.watcher.follow(batch)

    def due(self):
        return {key: encodings for _, key, encodings, _ in self.schedule.take(10**6)}

    def purge(self, time_seconds):
        for key_hash, *_ in self.schedule.take(10**6):
            self.schedule.confirm(key_hash, time_seconds * 10**6)


def numbered(count):
    return [b"key %d" % number for number in range(count)]


REQUESTS = st.tuples(st.sampled_from([0, 1, 3, 300, 10**5]), st.integers(0, 9), st.integers(0, 1))
STEPS = st.lists(REQUESTS | st.sampled_from(["take", "confirm", "retry", "restart"]), max_size=80)


@given(STEPS)
def test_it_hands_out_exactly_the_keys_whose_last_ttl_has_run_out(steps):
    ttls = (2, 400)
    bench = Bench(ttls)
    now, due_at, sent = 1, {}, {}
    for step in steps:
        if step == "take":
            taken = {key: key_hash for key_hash, key, *_ in bench.schedule.take(100)}
            assert taken.keys() == {key for key in due_at if due_at[key] <= now} - sent.keys()
            sent |= taken
        elif step == "confirm":
            for key, key_hash in sent.items():
                bench.schedule.confirm(key_hash, now * 10**6)
                del due_at[key]
            sent = {}
        elif step == "retry":
            for key_hash in sent.values():
                bench.schedule.retry(key_hash, False)
            sent = {}
        elif step == "restart":
            bench, sent = restored(bench, Bench(ttls)), {}
        else:
            pause, number, content_type = step
            now, key = now + pause, b"%d" % number
            bench.request(now, key, content_type=content_type)
            due_at[key] = now + ttls[content_type]
            sent.pop(key, None)
        waiting = [key for key in due_at if due_at[key] <= now and key not in sent]
        assert bench.store.queued_keys == len(waiting)
        assert bench.schedule.has_work == bool(waiting)


def restored(old, new):
    new.store.time_us = old.store.time_us
    cursor = 0
    while cursor is not None:
        chunk, cursor = export_keys(old.store, cursor, 3)
        import_keys(new.store, chunk, dict(zip(old.lanes, new.lanes, strict=True)))
    return new


def test_a_key_requested_while_its_purge_is_under_way_keeps_its_new_timer():
    bench = Bench()
    bench.request(1, b"a", b"b", b"c")
    bench.request(11, b"clock")
    first, second, third = (key_hash for key_hash, *_ in bench.schedule.take(9))
    bench.request(12, b"a", b"b", b"c")
    bench.schedule.confirm(first, 12 * 10**6)
    bench.schedule.retry(second, True)
    bench.schedule.drop(third)
    assert bench.due() == {}
    bench.request(22, b"clock")
    assert bench.due().keys() == {b"a", b"b", b"c"}


def test_it_reports_the_longest_pause():
    bench = Bench()
    assert bench.request(1000, b"a") == 0
    assert bench.request(1042.5, b"a", b"b") == 42.5


def test_the_same_key_in_two_zones_is_purged_in_each_also_after_a_restart():
    bench = Bench()
    for zone in b"pages", b"video", b"":
        bench.request(1, b"/a", zone=zone, vary=VARY, encoding=b"br")
    bench = restored(bench, Bench())
    bench.request(20, b"clock")
    assert sorted(each[1:] for each in bench.schedule.take(9)) == [
        (b"/a", (b"br",), zone) for zone in (b"", b"pages", b"video")
    ]


def test_a_key_in_the_first_layout_is_read():
    record = struct.pack("<QqHHH", 7, 5_000_000, 3, 2, 5) + b"/a\x02br"
    bench = Bench()
    import_keys(bench.store, record, {3: 0}, 1)
    bench.request(4, b"clock")
    assert bench.due() == {}
    bench.request(5, b"clock")
    assert bench.schedule.take(9) == [(7, b"/a", (b"br",), b"")]


def test_of_two_vary_headers_the_one_that_is_logged_need_not_name_the_encoding():
    bench = Bench()
    bench.request(1, b"a", vary=b"Origin", encoding=b"br")
    bench.request(20, b"clock")
    assert bench.due() == {b"a": (b"br",)}


def test_a_flood_of_due_keys_is_queued_in_steps():
    bench = Bench()
    bench.request(1, *numbered(100_000))
    bench.request(20, b"clock")
    assert 0 < bench.store.queued_keys < 25_000
    while bench.schedule.has_work:
        bench.purge(20)
    assert (bench.store.queued_keys, bench.store.dropped_keys) == (0, 0)
    assert export_keys(bench.store, 0, 10**6)[0].count(b"key ") == 0


def test_variants_are_kept_in_the_order_first_seen_and_saved():
    bench = Bench()
    for encoding in b"gzip", b"", b"br", b"gzip", b"x" * 256:
        bench.request(1, b"varies", encoding=encoding, vary=b"Origin,accept-ENCODING")
        bench.request(1, b"plain", encoding=encoding, vary=b"")
    for encoding in numbered(40):
        bench.request(1, b"endless", encoding=encoding, vary=VARY)
    bench = restored(bench, Bench())
    bench.request(20, b"clock")
    assert bench.due() == {
        b"varies": (b"gzip", b"", b"br"),
        b"plain": (),
        b"endless": tuple(numbered(16)),
    }


@pytest.mark.parametrize("is_confirmed", [False, True])
def test_hits_that_raced_a_purge_do_not_set_the_order_of_variants(is_confirmed):
    bench = Bench()
    bench.request(1, b"a", vary=VARY, encoding=b"br", proxy_hit=False)
    bench.request(11, b"clock")
    bench.purge(11) if is_confirmed else bench.due()
    for encoding, proxy_hit in (b"br", True), (b"br", True), (b"gzip", False), (b"br", False):
        bench.request(11, b"a", vary=VARY, encoding=encoding, proxy_hit=proxy_hit)
    bench.request(30, b"clock")
    assert bench.due() == {b"a": (b"gzip", b"br")}


def test_a_shut_lane_queues_and_a_removed_one_forgets():
    bench = Bench((1, 1, 1))
    shut, removed, _ = bench.lanes
    bench.schedule.shut(shut)
    for content_type, key in enumerate((b"shut", b"removed", b"open")):
        bench.request(1, key, content_type=content_type)
    bench.request(2, b"removed later", content_type=1)
    bench.store.remove_lane(removed)
    bench.request(9, b"clock", content_type=1)
    assert bench.due().keys() == {b"open"}
    bench.schedule.open(shut)
    assert bench.due().keys() == {b"shut"}
    assert bench.store.add_lane() == removed


def test_a_full_queue_drops_the_oldest_keys_of_the_longest_lane():
    bench = Bench((1, 1), max_queue=10)
    bench.request(1, b"rare", content_type=1)
    for second, key in enumerate(numbered(100), start=1):
        bench.request(second, key)
        assert bench.store.queued_keys <= 10
    assert bench.due().keys() == {b"rare", *numbered(99)[-9:]}
    assert bench.store.dropped_keys == 90


def test_timers_and_key_text_are_bounded():
    bench = Bench(max_keys=5)
    bench.request(1, *numbered(8), b"x" * 16385)
    bench.request(11, b"has room again")
    assert bench.due().keys() == set(numbered(5))
    assert bench.store.dropped_keys == 4

    bench = Bench(max_keys=2000, max_queue=2000)
    bench.request(1, *(key.ljust(16384) for key in numbered(2000)))
    assert 2000 - bench.store.dropped_keys == (16 * 2**20 + 256 * 4000) // 16384


def test_a_key_is_dropped_only_for_failures_of_its_own():
    bench = Bench()
    bench.request(1, b"a")
    bench.request(11, b"clock")
    for is_to_blame in [False] * 50 + [True] * 8:
        [(key_hash, *_)] = bench.schedule.take(1)
        bench.schedule.retry(key_hash, is_to_blame)
    assert (bench.store.queued_keys, bench.store.dropped_keys) == (0, 1)


@pytest.mark.parametrize(
    ("time_seconds", "next_line", "counted_hits"),
    [
        (21, {"proxy_hit": True}, 40),
        (21, {"proxy_hit": True, "vary": VARY, "encoding": b"gzip"}, 40),
        (21, {"proxy_hit": False}, 0),
        (21, {"proxy_hit": True, "duration_ms": 900}, 0),
        (21, {"proxy_hit": True, "size_bytes": 10**6}, 0),
        (21, {}, 0),
        (20.4, {"proxy_hit": True}, 0),
        (21, {"proxy_hit": True, "vary": VARY, "encoding": b"br"}, 0),
        (21, {"proxy_hit": True, "vary": VARY + b", Origin", "encoding": b"gzip"}, 0),
    ],
    ids=[
        "hit",
        "same variant",
        "miss",
        "slow",
        "large",
        "no status",
        "race",
        "unseen variant",
        "other header",
    ],
)
def test_only_a_hit_that_the_purge_should_have_prevented_counts(
    time_seconds, next_line, counted_hits
):
    bench = Bench()
    bench.request(1, *numbered(40), vary=VARY, encoding=b"gzip")
    bench.request(11, b"clock")
    bench.purge(20)
    bench.request(time_seconds, *numbered(40), **next_line)
    bench.request(22, *numbered(40), proxy_hit=True)
    assert bench.watcher.hits_after_purge == counted_hits


@pytest.mark.parametrize(
    ("rounds", "is_noticed"),
    [("hit", False), ("hit hit", True), ("hit miss hit", False), ("hit pause hit", False)],
)
def test_purges_are_found_to_miss_only_by_two_bad_runs_in_a_row(rounds, is_noticed):
    bench = Bench()
    bench.request(1, *numbered(500))
    for number, next_lines in enumerate(rounds.split(), start=1):
        bench.request(20 * number, b"clock")
        bench.purge(20 * number)
        if next_lines == "pause":
            bench.meters[0].restart((20 * number + 1) * 10**6)
        bench.request(20 * number + 2, *numbered(500), proxy_hit=next_lines != "miss")
    assert bench.meters[0].most_purges_miss == is_noticed


@given(st.data())
def test_a_damaged_chunk_is_refused_or_gives_whole_keys(data):
    bench = Bench()
    bench.request(1, b"first", b"second", vary=VARY, encoding=b"gzip")
    chunk = bytearray(export_keys(bench.store, 0, 100)[0])
    with pytest.raises(ValueError, match="cut short"):
        import_keys(Bench().store, bytes(chunk[:-1]), {0: 0})

    chunk[data.draw(st.integers(0, len(chunk) - 1))] = data.draw(st.integers(0, 255))
    fresh = Bench()
    try:
        import_keys(fresh.store, bytes(chunk), {0: 0})
    except ValueError:
        return
    fresh.request(100, b"clock")
    for key, encodings in fresh.due().items():
        assert all(text in chunk for text in (key, *encodings))
