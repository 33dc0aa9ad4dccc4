import numpy as np
import pytest

from tests.models.request_streams import simulate_ttl
from ttld.models import (
    Traffic,
    warm_up_h_lru,
    warm_up_lru,
    warm_up_lru_m,
    warm_up_ttl,
    zipf_popularity,
)
from ttld.offline.baselines.simulation import simulate

POPULARITY = zipf_popularity(1000, 0.8)
TRAFFIC = Traffic(POPULARITY)
WARM_UPS = {
    "lru": lambda traffic, capacities: warm_up_lru(traffic, *capacities),
    "h-lru": lambda traffic, capacities, lists: warm_up_h_lru(traffic, *capacities, lists),
    "lru-m": warm_up_lru_m,
}


@pytest.mark.parametrize(
    ("policy", "capacities", "options"),
    [
        ("lru", [200], {}),
        ("h-lru", [100], {"lists": 2}),
        ("h-lru", [200], {"lists": 5}),
        ("lru-m", [100, 100], {}),
        ("lru-m", [25, 25, 25, 25], {}),
        ("lru-m", [600, 300], {}),
        ("lru-m", [100, 100], {"virtual_lists": 1}),
    ],
)
@pytest.mark.slow
def test_curves_follow_the_mean_of_many_simulations(policy, capacities, options):
    curve = WARM_UPS[policy](TRAFFIC, capacities, **options)
    # Noise is averaged out over 40 stretches, each of which gets 100,000 requests in all.
    length = int(curve.times_seconds[-1]) // 40 * 40
    streams = np.random.default_rng(10).choice(1000, (4_000_000 // length, length), p=POPULARITY)
    simulated = np.mean([simulate(policy, s, capacities, **options).hits for s in streams], axis=0)
    modelled = np.interp(np.arange(length), curve.times_seconds, curve.hit_rates)
    assert np.abs((simulated - modelled).reshape(40, -1).mean(axis=1)).max() < 0.01


def test_a_filtering_ttl_cache_follows_its_simulations():
    rng, popularity = np.random.default_rng(11), zipf_popularity(100, 0.8)
    curve = warm_up_ttl(Traffic(popularity), 100, 20)
    times, hits = [], []
    for _ in range(2000):
        times.append(np.sort(rng.uniform(0, 200, rng.poisson(200))))
        objects = rng.choice(100, len(times[-1]), p=popularity)
        hits.append(simulate_ttl(times[-1], objects, 100, 20)[0])
    times = np.concatenate(times)
    errors = np.concatenate(hits) - np.interp(times, curve.times_seconds, curve.hit_rates)
    assert max(abs(errors[times // 20 == stretch].mean()) for stretch in range(10)) < 0.01
    assert curve.hit_rates[-1] == pytest.approx(curve.final_hit_rate, abs=1e-4)


@pytest.mark.parametrize("policy", WARM_UPS)
def test_time_to_within_5_percent_for_one_list_of_equal_objects(policy):
    options = {"lists": 1} if policy == "h-lru" else {}
    curve = WARM_UPS[policy](Traffic.zipf(1000, 0, request_rate=10), [400], **options)
    assert curve.final_hit_rate == pytest.approx(0.4)
    assert curve.seconds_until_within() == pytest.approx(-100 * np.log(1 - 0.95 * 0.4), rel=1e-3)


@pytest.mark.parametrize(
    ("traffic", "capacities"),
    [
        (Traffic.zipf(10**9, 0.8), [10, 10, 10]),
        (Traffic.zipf(100_000, 0), [153, 5, 231, 99, 57]),
        ([Traffic.zipf(346, 0.5), Traffic.one_hit(0.3)], [77, 13]),
    ],
)
@pytest.mark.slow
def test_stiff_caches_settle_on_the_fixed_point(traffic, capacities):
    curve = warm_up_lru_m(traffic, capacities)
    assert curve.hit_rates[-1] == pytest.approx(curve.final_hit_rate, rel=0.002)
    assert 0 < curve.seconds_until_within(0.05) < curve.seconds_until_within(0.01)
