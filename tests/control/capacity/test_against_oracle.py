"""l-TTL against the plain-Python oracle, however the input is cut and wherever it is restarted."""

import math

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.control.capacity.oracle import LearnedOracle
from tests.control.capacity.spaces import bursty_requests, restarted, types_for
from tests.control.oracle import Oracle
from tests.control.test_against_oracle import CUTS, check_invariants, pieces
from ttld.config.settings import ContentType, Match
from ttld.control import Controller

SEEDS = st.integers(0, 10**6)
CAPACITIES = st.sampled_from([3000, 20_000, 90_000])
MAXIMIZE = st.sampled_from(["both", "object", "byte"])
BOUNDS = st.sampled_from([{}, {}, {"min_ttl": 2}, {"max_ttl": 30}])


@pytest.mark.slow
@settings(max_examples=25)
@given(SEEDS, CAPACITIES, MAXIMIZE, BOUNDS, CUTS)
def test_a_capacity_hits_and_evicts_as_the_oracle(seed, capacity, maximize, bounds, cuts):
    (content_type,) = types_for(capacity, ContentType(**bounds), maximize=maximize)
    batch, controller = bursty_requests(seed, 700), Controller([content_type])
    for start, stop in pieces(cuts, len(batch)):
        controller.process(batch, start, stop)
    names = {row.key_hash: row.key for row in batch}

    oracle, evictions, peak = LearnedOracle(content_type), [], 0
    for position, row in enumerate(batch):
        hit, evicted = oracle.serve(row)
        assert (row.outcome == "hit") == hit
        evictions += [(position, name) for name in evicted]
        peak = max(peak, oracle.size_bytes)

    assert [(at, names[key_hash]) for at, key_hash in batch.eviction_list()] == evictions
    figures = controller.figures()["default"]
    assert (figures.cache_size_bytes, figures.peak_size_bytes) == (oracle.size_bytes, peak)
    assert (figures.lru.hits, figures.keys) == (oracle.lru_hits, len(oracle.keys))
    check_invariants(figures)


@pytest.mark.slow
@settings(max_examples=12)
@given(SEEDS, st.sampled_from(["object", "byte"]), st.sampled_from([0.3, 0.7]), BOUNDS)
def test_a_target_grants_the_oracles_ttls(seed, metric, hit_rate, bounds):
    content_type = ContentType(policy="l-ttl", metric=metric, hit_rate=hit_rate, **bounds)
    batch = bursty_requests(seed, 700)
    Controller([content_type]).process(batch)

    oracle, expiries = LearnedOracle(content_type), {}
    longest = 100 * content_type.max_ttl
    loop = Oracle(ContentType(policy="d-ttl", metric=metric, hit_rate=hit_rate, max_ttl=longest))
    last_us, mean_log_size, sized = batch[0].time_us, 0, 0
    for row in batch:
        key, hit = oracle.remember(row), expiries.get(row.key, 0) > row.time_us
        loop.learn((row.time_us - last_us) * 1e-6, key.size, hit)
        price = loop.ttl
        if metric == "object" and key.size:
            sized += 1
            mean_log_size += (math.log(key.size) - mean_log_size) / sized
            price *= math.exp(mean_log_size) / key.size
        last_us, expiries[row.key] = row.time_us, row.time_us + oracle.ttl_us(key, price)
        oracle.learn(key)
        assert (row.outcome == "hit", row.expires_us) == (hit, expiries[row.key])


MIXES = st.sampled_from(
    [
        [{}],
        [{"policy": "l-ttl", "hit_rate": 0.5}],
        [{"max_keys": 20}],
        [{"weight": 5}, {}, {"hit_rate": 0.3}],
        [{"capacity": 9000}, {"policy": "fixed", "ttl": 3}, {}],
    ]
)
STORAGES = st.sampled_from(["plain", "nginx", "varnish"])


def mixed_types(mix, capacity, storage):
    content_types = [
        ContentType(name=f"t{number}", match=Match(path=(f"/{number}*",)), **each)
        for number, each in enumerate(mix)
    ]
    return types_for(capacity, *content_types, storage=storage)


def results(controller):
    figures = [msgspec.structs.replace(each, start=None) for each in controller.figures().values()]
    return figures, controller.total(), controller.spaces()


@settings(max_examples=30)
@given(SEEDS, MIXES, CAPACITIES, STORAGES, CUTS)
def test_results_depend_on_neither_batching_nor_the_secret(seed, mix, capacity, storage, cuts):
    whole, cut = (Controller(mixed_types(mix, capacity, storage)) for _ in range(2))
    whole.process(bursty_requests(seed, 2500, b"a" * 16, len(mix)))
    batch = bursty_requests(seed, 2500, b"b" * 16, len(mix))
    for start, stop in pieces(cuts, len(batch)):
        cut.process(batch, start, stop)
    assert results(cut) == results(whole)


@settings(max_examples=40)
@given(
    SEEDS, MIXES, CAPACITIES, STORAGES, st.integers(100, 2499) | st.sampled_from([201, 251, 313])
)
def test_a_restored_controller_carries_on_exactly(seed, mix, capacity, storage, stop):
    content_types = mixed_types(mix, capacity, storage)
    batch = bursty_requests(seed, 2500, content_types=len(mix))
    steady, stopped = Controller(content_types), Controller(content_types)
    steady.process(batch)
    stopped.process(batch, 0, stop)
    successor = restarted(stopped, content_types)
    successor.process(batch, stop)
    assert results(successor) == results(steady)


@settings(max_examples=20)
@given(SEEDS, CAPACITIES)
def test_filling_types_hold_only_what_the_others_leave(seed, capacity):
    controller = Controller(mixed_types([{}, {"hit_rate": 0.4}, {"weight": 3}], capacity, "plain"))
    batch, peak = bursty_requests(seed, 600, content_types=3), 0
    for position in range(len(batch)):
        controller.process(batch, position, position + 1)
        first, timed, last = (each.cache_size_bytes for each in controller.figures().values())
        assert first + last <= max(capacity - timed, 0)
        peak = max(peak, first + timed + last)
    assert controller.total().peak_size_bytes == peak
