import numpy as np
import pytest
from scipy import stats

from ttld import models

TRAFFIC = models.Traffic.zipf(300, 0.8)


def simulated_lru_k(objects, capacity, k):
    """The object whose k-th latest request is oldest leaves, even the one that just came."""
    times, held, hits = {}, set(), []
    for now, each in enumerate(objects):
        hits.append(each in held)
        times[each] = [*times.get(each, [-1] * k)[1:], now]
        held.add(each)
        if len(held) > capacity:
            held.remove(min(held, key=lambda other: times[other][0]))
    return np.mean(hits[len(hits) // 10 :])


@pytest.mark.parametrize("k", [2, 3])
def test_it_agrees_with_a_simulation(k):
    objects = np.random.default_rng(k).choice(300, 40_000, p=TRAFFIC.rates).tolist()

    expected = simulated_lru_k(objects, 40, k)
    assert models.solve_lru_k(TRAFFIC, 40, k).hit_rate == pytest.approx(expected, abs=0.01)


def test_one_request_of_history_is_lru():
    lru = models.solve_lru(TRAFFIC, 40)

    assert models.solve_lru_k(TRAFFIC, 40, 1).hit_rate == pytest.approx(lru.hit_rate)


def test_a_worth_stretches_the_window_of_its_class():
    cache = models.solve_lru_k([TRAFFIC, TRAFFIC], 40, 4, worths=[1, 5])
    (window,) = cache.characteristic_times_seconds
    means = np.concatenate([TRAFFIC.rates * window, TRAFFIC.rates * window * 5])

    assert cache.object_hit_rates == pytest.approx(stats.poisson.sf(3, means), rel=1e-6)
    assert cache.mean_size == pytest.approx(40)
