"""Plans for a capacity, against replays of the same requests."""

import numpy as np
import pytest

from tests.offline.plan.planning import zipf_batches
from ttld.config.file import parse_config
from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.offline.baselines import make_baseline
from ttld.offline.plan import capacity
from ttld.offline.plan.capacity import plan_capacity
from ttld.offline.plan.proxy_settings import keys_from_log, proxy_settings
from ttld.offline.plan.run import plan_models

TWO_SPACES = """
capacity: {}
content_types:
  - {{name: video, match: {{path: "/v/*"}}, capacity: {}}}
  - {{name: images, match: {{path: "/i/*"}}, hit_rate: 0.2}}
  - {{name: other}}
"""


def types_of(text):
    return parse_config(text).content_types


def replay(batches, content_types):
    controller = Controller(content_types)
    for batch in batches:
        controller.process(batch)
    return controller.total()


def figures(total):
    return total.hits, total.hit_bytes, total.mean_size_bytes, total.peak_size_bytes, total.lru


@pytest.mark.parametrize("spool_bytes", [2**30, 1_000_000, 0])
def test_each_point_of_the_curve_is_a_replay_however_little_the_spool_holds(
    spool_bytes, monkeypatch
):
    monkeypatch.setattr(capacity, "SPOOL_BYTES", spool_bytes)
    batches = zipf_batches()
    total = plan_capacity(batches, types_of("capacity: 1MB")).total

    assert [point.capacity_bytes for point in total.curve] == [500_000, 1_000_000, 2_000_000]
    assert figures(total) == figures(total.curve[1])
    for point in total.curve:
        expected = replay(batches, types_of(f"capacity: {point.capacity_bytes}"))
        assert figures(point) == figures(expected)


@pytest.mark.parametrize("metric", ["object", "byte"])
def test_an_lru_of_the_equivalent_capacity_has_the_same_hit_rate(metric):
    batches = zipf_batches()
    for point in plan_capacity(batches, types_of("capacity: 1MB")).total.curve:
        size_bytes = getattr(point.equivalent_lru_capacity_bytes, metric)
        lru = make_baseline("lru", [ContentType()], str(size_bytes))
        for batch in batches:
            lru.process(batch)
        rates = [getattr(each, f"{metric}_hit_rate") for each in (lru.total(), point)]

        assert size_bytes > point.capacity_bytes
        assert rates[0] == pytest.approx(rates[1], abs=0.003)


def test_a_log_that_cannot_fill_the_cache_gets_capacities_that_it_does_fill():
    total = plan_capacity(zipf_batches(), types_of("capacity: 100GiB")).total
    *smaller, asked = total.curve

    assert not total.is_filled
    assert asked.hits == asked.lru.hits == total.requests - total.objects
    assert len(smaller) == 3
    assert all(point.hits > point.lru.hits for point in smaller)


def test_several_spaces_are_resized_together_and_add_up():
    batches = zipf_batches(content_types=3)
    plans, spaces, total = plan_capacity(batches, types_of(TWO_SPACES.format("2MB", "1MB")))

    assert spaces["shared"].content_types == ["images", "other"]
    assert total.hits == sum(plan.hits for plan in plans.values())
    assert total.hits == sum(space.hits for space in spaces.values())
    assert total.curve[0].capacity_bytes == 1_500_000
    expected = replay(batches, types_of(TWO_SPACES.format("1MB", "500kB")))
    assert figures(total.curve[0]) == figures(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objects", "zipf", "objects_held"), [(100_000, 0.8, 1000), (5000, 1.2, 250), (5000, 0.5, 1000)]
)
def test_the_model_is_near_a_replay_of_its_traffic(objects, zipf, objects_held):
    law = f"{{objects: {objects}, zipf: {zipf}, request_rate: 10, object_size: 1000}}"
    types = types_of(f"capacity: {1000 * objects_held}\ncontent_types: [{{traffic_model: {law}}}]")
    modelled = plan_models(types).result.total
    replayed = replay(zipf_batches(1_000_000, objects, zipf, np.full(objects, 1000)), types)

    assert modelled.lru.object_hit_rate == pytest.approx(replayed.lru.object_hit_rate, abs=0.001)
    assert modelled.object_hit_rate == pytest.approx(replayed.object_hit_rate, abs=0.015)


def test_the_keys_zone_holds_a_week_of_keys_unless_that_is_past_max_keys():
    def settings(keys_an_hour):
        keys_within = keys_from_log(keys_an_hour, keys_an_hour, 3600)
        return proxy_settings(1, keys_within=keys_within, max_ttl_seconds=604800, max_keys=10**7)

    quiet, busy = settings(10_000), settings(400_000)

    assert quiet.inactive_seconds == 7 * 86400
    assert 1 < quiet.keys_zone_bytes / 2**20 * 8000 / (168 * 10_000) < 2
    assert busy.inactive_seconds == 86400
    assert 1 < busy.keys_zone_bytes / 2**20 * 8000 / (24 * 400_000) < 2
