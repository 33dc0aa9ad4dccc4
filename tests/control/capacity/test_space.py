"""Sharing a capacity, its limits, and what a reload keeps."""

import numpy as np
import pytest

from tests.control.capacity.spaces import replayed, restarted, types_for
from tests.control.traffic import Site
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller

CAPACITY = 3_000_000


def keys_once(count, size_bytes):
    batch, numbers = Batch(), np.arange(count)
    batch.extend(1e9 + numbers / 100, numbers, np.full(count, size_bytes))
    return batch


def two_alike_types():
    chance = np.random.default_rng(1)
    batch = Batch()
    for number, key in enumerate(chance.zipf(1.1, 30_000) % 3000):
        batch.append(1e9 + number / 10, b"%d/%d" % (number % 2, key), 5000, content_type=number % 2)
    return batch


def hit_rate_in(controller, batch):
    before = controller.total().hits
    controller.process(batch)
    return (controller.total().hits - before) / len(batch)


def test_a_heavier_type_gets_more_of_the_space():
    types = ContentType(name="api", weight=5), ContentType(name="other")
    api, other = replayed(two_alike_types(), CAPACITY, *types).figures().values()

    assert api.cache_size_bytes > 2 * other.cache_size_bytes
    assert api.object_hit_rate > other.object_hit_rate


def test_a_type_with_its_own_capacity_takes_none_of_the_shared_one():
    types = ContentType(name="video", capacity=500_000), ContentType(name="other")
    controller = replayed(two_alike_types(), CAPACITY, *types)

    assert [each.peak_size_bytes for each in controller.figures().values()] == [500_000, CAPACITY]
    assert list(controller.spaces()) == ["video", "shared"]


def test_a_target_is_served_first_and_says_when_it_alone_is_too_large():
    types = ContentType(name="images", hit_rate=0.5), ContentType(name="other")
    roomy = replayed(two_alike_types(), CAPACITY, *types).figures()
    tight = replayed(two_alike_types(), 50_000, *types).figures()

    assert roomy["images"].hits == tight["images"].hits
    assert (roomy["images"].status, roomy["other"].status) == ("tracking", "tracking")
    assert (tight["images"].status, tight["other"].cache_objects) == ("over_budget", 0)


def test_nothing_is_evicted_while_there_is_room():
    controller = replayed(keys_once(3000, 1000), CAPACITY, ContentType(max_ttl=1))

    assert controller.spaces()["shared"].evictions == 0
    assert controller.figures()["default"].status == "warming"


def test_an_object_larger_than_the_capacity_displaces_nothing():
    batch = keys_once(10, 1000)
    batch.append(2e9, b"huge", CAPACITY + 1)

    assert replayed(batch, CAPACITY).figures()["default"].cache_objects == 10


def test_forgetting_is_bounded_and_counts_as_no_eviction():
    figures = replayed(keys_once(130_000, 1000), CAPACITY).figures()["default"]

    assert (figures.keys, figures.evicted_keys) == (100_000, 0)


def test_with_no_sizes_only_max_keys_bounds_the_cache():
    figures = replayed(keys_once(5000, 0), CAPACITY, ContentType(max_keys=700)).figures()["default"]

    assert (figures.keys, figures.cache_objects, figures.evicted_keys) == (700, 700, 4300)


def test_at_max_keys_those_that_are_not_held_go_first():
    figures = replayed(keys_once(9000, 1000), 100_000, ContentType(max_keys=400)).figures()

    assert (figures["default"].cache_objects, figures["default"].evicted_keys) == (100, 0)


def reloaded(controller, content_types):
    controller.reconfigure(content_types)
    return controller


@pytest.mark.parametrize("change", [reloaded, restarted])
@pytest.mark.parametrize(
    "after",
    [
        types_for(2 * CAPACITY),
        types_for(CAPACITY, maximize="object"),
        types_for(2 * CAPACITY, storage="nginx"),
        types_for(None, ContentType(capacity=CAPACITY)),
        types_for(CAPACITY, ContentType(), ContentType(name="new")),
    ],
)
def test_the_cache_stays_warm_through_a_change(change, after):
    site = Site()
    controller = replayed(site.period(300, 100), CAPACITY)
    usual = hit_rate_in(controller, site.period(30, 100))

    assert hit_rate_in(change(controller, after), site.period(5, 100)) > usual - 0.06


@pytest.mark.parametrize("change", [reloaded, restarted])
def test_a_smaller_capacity_holds_from_the_next_request(change):
    site = Site()
    controller = change(replayed(site.period(100, 100), CAPACITY), types_for(CAPACITY // 10))
    controller.process(site.period(1, 100), 0, 1)

    assert 0 < controller.spaces()["shared"].size_bytes <= 300_000


@pytest.mark.parametrize("change", [reloaded, restarted])
@pytest.mark.parametrize("capacity", [None, CAPACITY])
def test_the_life_table_outlasts_another_policy(change, capacity):
    site = Site()
    controller = replayed(site.period(200, 100), CAPACITY)
    evidence = sum(row.returns for row in controller.caches["default"].ttl_table().rows)
    controller = change(controller, types_for(capacity, ContentType(hit_rate=0.5)))
    controller.process(site.period(5, 100))
    assert controller.caches["default"].ttl_table() is None

    controller = change(controller, types_for(CAPACITY))
    assert sum(row.returns for row in controller.caches["default"].ttl_table().rows) >= evidence
    assert controller.figures()["default"].cache_size_bytes < 2 * CAPACITY


def test_objects_held_by_a_ttl_still_hit_once_the_type_fills_a_capacity():
    site = Site()
    controller = Controller([ContentType(policy="d-ttl", hit_rate=0.6)])
    controller.process(site.period(200, 100))

    assert hit_rate_in(reloaded(controller, types_for(10**9)), site.period(1, 100)) > 0.5


def test_the_table_gives_longer_ttls_to_smaller_and_busier_objects():
    table = replayed(Site().period(600, 100), CAPACITY).caches["default"].ttl_table()
    first_time = next(row for row in table.rows if row.requests == (1, 1))
    busiest = max(table.rows, key=lambda row: row.returns)

    assert all(row.ttl_seconds == sorted(row.ttl_seconds, reverse=True) for row in table.rows)
    assert busiest.ttl_seconds[2] > 1 > first_time.ttl_seconds[2]


def test_the_price_stays_bounded_while_a_target_is_out_of_reach():
    site = Site()
    controller = Controller([ContentType(policy="l-ttl", hit_rate=0.6)])
    controller.process(site.period(1500, 100, one_hit_share=0.6))
    assert controller.figures()["default"].status == "infeasible"

    controller.process(site.period(2500, 100))
    assert hit_rate_in(controller, site.period(300, 100)) == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize("chunk", [bytes(51), bytes(52), b"\xff" * 52])
def test_impossible_saved_histories_are_refused(chunk):
    controller = Controller(types_for(CAPACITY))
    controller.restore(replayed(keys_once(5, 1), CAPACITY).save())
    with pytest.raises(ValueError, match="saved histor"):
        controller.import_history("capacity:shared", chunk)
