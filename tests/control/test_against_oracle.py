"""The compiled core against the plain-Python oracle, however the input is cut."""

import itertools
import random

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.control.oracle import Oracle
from tests.control.traffic import Site
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller, ControllerState

SIZE_TARGETS = [{}, {"mean_size": 2000}, {"mean_size": 10**6}, {"size_rate": 3.0}]
STEPS = [{}, {}, {"step": 0.37}, {"step": 7.3, "step_decay": 0.6}]


@st.composite
def content_types(draw):
    policy = draw(st.sampled_from(["d-ttl", "f-ttl", "s-ttl", "fixed"]))
    chosen = {
        "policy": policy,
        "hit_rate": draw(st.sampled_from([0.31, 0.63, 0.97])),
        "metric": "object" if policy == "s-ttl" else draw(st.sampled_from(["object", "byte"])),
        "timer": draw(st.sampled_from(["sliding", "fixed"])),
        "max_keys": draw(st.sampled_from([1, 3, 20, 10**6])),
        "min_ttl": draw(st.sampled_from([0, 0, 0.5])),
        "max_ttl": draw(st.sampled_from([2, 30, 10**6])),
    }
    if policy == "fixed":
        ttl = draw(st.sampled_from([0, 0.1, 1, 4, 70_000]))
        chosen |= {"ttl": ttl, "filter_ttl": draw(st.sampled_from([None, 0, ttl / 4]))}
    else:
        chosen |= draw(st.sampled_from(STEPS))
    if policy in ("f-ttl", "s-ttl"):
        chosen |= draw(st.sampled_from(SIZE_TARGETS))
    return ContentType(**chosen)


def odd_requests(seed, count, secret=None):
    """Equal and late times, long silences, missing and changing sizes, and ranges."""
    chance = random.Random(seed)
    pauses = chance.choice([[0], [0, 0, 1], [0.1, 0.1, 0, -3], [0.003, 0.4, 0, 0, 1, 5000]])
    keys = chance.choice([2, 10, 60])
    batch, now = Batch(secret, keep_text=True), 1_700_000_000.0
    for _ in range(count):
        now += chance.choice(pauses)
        batch.append(
            now,
            b"/%d" % chance.randrange(keys),
            chance.choice([0, 1, 700, 700, 5000, 10**12]),
            sent_bytes=chance.choice([None, None, 0, 300]),
            size_is_partial=chance.random() < 0.2,
            proxy_hit=chance.choice([None, True, True, False]),
        )
    return batch


def pieces(cuts, length):
    return itertools.pairwise([0, *sorted(cut % (length + 1) for cut in cuts), length])


def check_invariants(figures):
    assert 0 <= figures.hits <= figures.hits + figures.virtual_hits <= figures.requests
    assert figures.hit_bytes <= figures.request_bytes
    assert figures.cache_objects <= figures.keys <= figures.max_keys
    assert 0 <= figures.filter_ttl_seconds <= figures.ttl_seconds
    numbers = [value for value in msgspec.structs.astuple(figures) if isinstance(value, float)]
    assert all(0 <= number < 1e40 for number in numbers)


CUTS = st.lists(st.integers(0, 10**6), max_size=8)


@settings(max_examples=400)
@given(content_types(), st.integers(0, 10**6), st.integers(1, 300), CUTS, st.booleans())
def test_core_agrees_with_the_oracle(content_type, seed, count, cuts, enforcing):
    batch = odd_requests(seed, count)
    controller = Controller([content_type])
    controller.caches["default"].learns_from_proxy = enforcing
    oracle = Oracle(content_type, enforcing)
    for start, stop in pieces(cuts, count):
        controller.process(batch, start, stop)
        for row in (batch[position] for position in range(start, stop)):
            outcome, expires_us = oracle.serve(row)
            assert row.outcome == outcome
            assert row.expires_us == pytest.approx(
                expires_us, abs=1e-8 * (expires_us - oracle.now) + 1
            )
        figures = controller.figures()["default"]
        check_invariants(figures)
        assert figures.keys == len(oracle.keys)
        assert figures.evicted_keys == oracle.evicted
        assert figures.cache_objects == len(oracle.held())
        assert figures.cache_size_bytes == sum(key.size for key in oracle.held())
    assert (figures.request_bytes, figures.hit_bytes) == (oracle.request_bytes, oracle.hit_bytes)
    assert figures.ttl_seconds == pytest.approx(oracle.ttl, rel=1e-8)
    assert figures.peak_size_bytes == oracle.peak_bytes
    assert figures.held_byte_seconds == pytest.approx(oracle.byte_microseconds / 1e6, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("max_keys", "ttl"), [(300, 9), (300, 900), (10**6, 9)])
def test_a_large_table_holds_and_evicts_exactly_as_the_oracle(max_keys, ttl):
    content_type = ContentType(policy="fixed", ttl=ttl, filter_ttl=2, max_keys=max_keys)
    chance, batch = random.Random(3), Batch(keep_text=True)
    for number in range(12_000):
        batch.append(1000 + number // 70, b"%d" % chance.randrange(1500), chance.randrange(9999))
    controller, oracle = Controller([content_type]), Oracle(content_type)
    controller.process(batch)
    assert [(row.outcome, row.expires_us) for row in batch] == [oracle.serve(row) for row in batch]
    figures = controller.figures()["default"]
    assert figures.held_byte_seconds == oracle.byte_microseconds / 10**6
    assert figures.evicted_keys == oracle.evicted
    assert (figures.evicted_keys > 0) == (max_keys == 300)


@settings(max_examples=60)
@given(content_types(), st.integers(0, 10**6), CUTS)
def test_results_depend_on_neither_batching_nor_the_secret(content_type, seed, cuts):
    whole, cut = Controller([content_type]), Controller([content_type])
    whole.process(odd_requests(seed, 3000, b"a" * 16))
    batch = odd_requests(seed, 3000, b"b" * 16)
    for start, stop in pieces(cuts, len(batch)):
        if start < len(batch):
            cut.advance(batch[start].time_us)
        cut.process(batch, start, stop)
    assert cut.figures() == whole.figures()
    check_invariants(whole.figures()["default"])


def restarted(controller, content_type):
    saved = msgspec.json.encode(controller.save())
    successor = Controller([content_type])
    successor.restore(msgspec.json.decode(saved, type=ControllerState))
    cursor = 0
    while cursor is not None:
        records, cursor = controller.caches["default"].export_keys(cursor, 7)
        successor.caches["default"].import_keys(records)
    return successor


def carries_on_exactly(content_type, batch, stop):
    steady, stopped = Controller([content_type]), Controller([content_type])
    steady.process(batch)
    stopped.process(batch, 0, stop)
    successor = restarted(stopped, content_type)
    successor.process(batch, stop)
    expected, found = steady.figures()["default"], successor.figures()["default"]
    assert found.start in ("saved_state", "histogram")
    assert msgspec.structs.replace(found, start=expected.start) == expected


@settings(max_examples=60)
@given(content_types(), st.integers(0, 10**6), st.integers(1, 2999))
def test_a_restored_controller_carries_on_exactly(content_type, seed, stop):
    carries_on_exactly(content_type, odd_requests(seed, 3000), stop)


def test_a_thinned_sample_is_restored_exactly():
    batch = Site().period(300, 1000, one_hit_share=0.6)
    carries_on_exactly(ContentType(hit_rate=0.5), batch, 150_001)


@pytest.mark.parametrize(
    ("part", "name", "value"),
    [("loop", "ttl_seconds", -1), ("loop", "window", 0), ("progress", "status", 9)],
)
def test_impossible_saved_numbers_are_refused(part, name, value):
    controller = Controller([ContentType()])
    controller.process(odd_requests(1, 50))
    state = controller.save()
    getattr(state.caches["default"], part)[name] = value
    with pytest.raises(ValueError, match=name):
        Controller([ContentType()]).restore(state)


@pytest.mark.parametrize("records", [bytes(35), b"\xff" * 36])
def test_impossible_saved_keys_are_refused(records):
    with pytest.raises(ValueError, match="saved key"):
        Controller([ContentType()]).caches["default"].import_keys(records)
