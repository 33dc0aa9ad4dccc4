"""Bounds on the characteristic time, and Fagin's limit."""

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import scipy.stats

from tests.models.request_streams import settled_mean
from ttld.models import (
    FaginClass,
    Markovian,
    Renewal,
    Traffic,
    characteristic_time,
    characteristic_time_bounds,
    fagin_limit,
    solve_lru,
    zipf_popularity,
)
from ttld.offline.baselines.simulation import simulate


def test_bounds_are_the_best_of_equations_28_and_29():
    rates, capacity = 7 * zipf_popularity(200, 0.9), 30
    lowest = max((capacity - cut) / rates[cut:].sum() for cut in range(capacity))
    highest = min(-np.log(1 - capacity / cut) / rates[cut - 1] for cut in range(capacity + 1, 201))
    shuffled = Traffic(np.random.default_rng(6).permutation(rates))
    assert characteristic_time_bounds(shuffled, capacity) == pytest.approx((lowest, highest))


def test_bounds_contain_the_characteristic_time():
    rng = np.random.default_rng(7)
    processes = [None, Markovian.bursty(10), Renewal(scipy.stats.gamma(4))]
    for _ in range(25):
        classes = [
            Traffic(
                rng.lognormal(0, rng.uniform(0, 3), 300),
                sizes=rng.integers(1, 9, 300),
                process=processes[rng.integers(3)],
            )
            for _ in range(rng.integers(1, 4))
        ]
        capacity = rng.uniform(0.001, 0.95) * sum(each.sizes.sum() for each in classes)
        lowest, highest = characteristic_time_bounds(classes, capacity)
        assert lowest <= characteristic_time(classes, capacity) <= highest


@pytest.mark.parametrize("exponent", [0, 0.5, 0.8, 0.99])
def test_fagins_limit_equals_its_integrals(exponent):
    def density(x):
        return (1 - exponent) * x**-exponent

    def integral(function):
        return scipy.integrate.quad(function, 0, 1, points=[1e-4, 1e-2])[0]

    time = scipy.optimize.brentq(
        lambda v: integral(lambda x: 1 - np.exp(-v * density(x))) - 0.1, 1e-3, 1e3
    )
    misses = integral(lambda x: density(x) * np.exp(-time * density(x)))
    limit = fagin_limit(FaginClass(exponent), 0.1)
    assert limit.requests_per_object == pytest.approx(time, rel=1e-5)
    assert limit.hit_rate == pytest.approx(1 - misses, abs=1e-6)


def test_large_catalogues_approach_the_limit_of_several_classes():
    bursty = Markovian.bursty(5)
    limit = fagin_limit(
        [FaginClass(0.5, 1, 3, bursty), FaginClass(lambda x: 2 * x - x**2, 3, 1)], 0.2
    )
    errors = []
    for objects in (400, 40_000):
        linear = np.diff(np.linspace(1, 0, 3 * objects // 4 + 1) ** 2)
        zipf = Traffic.zipf(objects // 4, 0.5, request_rate=0.75, process=bursty)
        cache = solve_lru([zipf, Traffic(-0.25 * linear)], 0.2 * objects)
        errors.append(abs(cache.hit_rate - limit.hit_rate))
    assert errors[1] < min(errors[0] / 5, 0.002)
    assert cache.class_hit_rates == pytest.approx(limit.class_hit_rates, abs=0.002)
    time = cache.characteristic_times_seconds[0]
    assert time == pytest.approx(limit.requests_per_object * objects, rel=0.01)


def test_ches_approximation_gets_exact_as_the_cache_grows():
    rng, errors = np.random.default_rng(8), []
    for objects in (10, 1000):
        popularity = zipf_popularity(objects, 1.2)
        stream = rng.choice(objects, 2_000_000, p=popularity)
        simulated, _ = settled_mean(simulate("lru", stream, [objects // 5]).hits)
        errors.append(abs(solve_lru(Traffic(popularity), objects // 5).hit_rate - simulated))
    assert errors[1] < min(errors[0] / 5, 0.001)
