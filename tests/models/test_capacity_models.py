"""LRU, h-LRU, LRU(m) and RAND(m) against the simulators, beyond the published tables."""

import functools

import numpy as np
import pytest
import scipy.stats

from tests.models.request_streams import (
    CYCLIC_D0,
    CYCLIC_D1,
    bursty_gaps,
    markovian_gaps,
    settled_mean,
    spread_over_objects,
)
from ttld.models import (
    ConvergenceError,
    Markovian,
    Renewal,
    Traffic,
    lru_m,
    solve_h_lru,
    solve_lru,
    solve_lru_m,
    solve_rand_m,
    zipf_popularity,
)
from ttld.offline.baselines.simulation import simulate

REQUESTS = 1_500_000
POPULARITY = zipf_popularity(1000, 0.8)
ERLANG = Markovian([[-1, 1], [0, -1]], [[0, 0], [1, 0]])
PROCESSES = {
    "poisson": (None, lambda rng: rng.exponential(size=REQUESTS)),
    "erlang": (ERLANG, lambda rng: rng.gamma(2, size=REQUESTS)),
    "bursty": (Markovian.bursty(5, 0.2), lambda rng: bursty_gaps(rng, REQUESTS, 5, 0.2)),
    "cyclic": (
        Markovian(CYCLIC_D0, CYCLIC_D1),
        lambda rng: markovian_gaps(rng, REQUESTS, CYCLIC_D0, CYCLIC_D1),
    ),
    "weibull": (Renewal(scipy.stats.weibull_min(0.5)), lambda rng: rng.weibull(0.5, REQUESTS)),
}
POLICIES = {
    "lru": lambda traffic, capacities: solve_lru(traffic, *capacities),
    "h-lru": lambda traffic, capacities, lists: solve_h_lru(traffic, *capacities, lists),
    "lru-m": solve_lru_m,
    "rand-m": solve_rand_m,
}
CACHES = [
    ("lru", [100], {}),
    ("h-lru", [100], {"lists": 3}),
    ("lru-m", [30, 50, 70], {}),
    ("lru-m", [100, 100], {"virtual_lists": 1}),
    ("rand-m", [100], {}),
    ("rand-m", [60, 40, 80], {"virtual_lists": 1}),
]


@functools.lru_cache(maxsize=1)
def stream_of(name):
    return spread_over_objects(POPULARITY, PROCESSES[name][1](np.random.default_rng(4)))[1]


@pytest.mark.parametrize(
    ("name", "policy", "capacities", "options"),
    [
        (name, *cache)
        for name in PROCESSES
        for cache in CACHES
        if name != "weibull" or cache[0] in ("lru", "h-lru")
    ],
)
def test_against_the_simulators(name, policy, capacities, options):
    traffic = Traffic(POPULARITY, process=PROCESSES[name][0])
    estimate = POLICIES[policy](traffic, capacities, **options)
    mean, _ = settled_mean(simulate(policy, stream_of(name), capacities, **options).hits)
    assert estimate.hit_rate == pytest.approx(mean, abs=0.003)
    real = sum(capacities[options.get("virtual_lists", 0) :])
    assert estimate.object_occupancies.sum() == pytest.approx(real)


@pytest.mark.parametrize(("policy", "capacities", "options"), CACHES)
def test_a_map_that_is_poisson_gives_the_closed_form(policy, capacities, options):
    """The rates span 15 orders of magnitude, where the paper's matrices are singular."""
    rates = zipf_popularity(1000, 5)
    disguised = Markovian([[-3, 2], [1, -2]], [[0.5, 0.5], [0, 1]])
    plain, markovian = (
        POLICIES[policy](Traffic(rates, process=process), capacities, **options)
        for process in (None, disguised)
    )
    assert markovian.object_hit_rates == pytest.approx(plain.object_hit_rates, abs=1e-7)
    assert markovian.characteristic_times_seconds == pytest.approx(
        plain.characteristic_times_seconds, rel=1e-6
    )


def test_lru_ignores_correlation_and_h_lru_gains_from_it():
    independent, correlated = (
        Traffic(POPULARITY, process=Markovian.bursty(10, mix)) for mix in (1, 0.05)
    )
    assert solve_lru(correlated, 100).hit_rate == pytest.approx(
        solve_lru(independent, 100).hit_rate
    )
    assert solve_h_lru(correlated, 100, 2).hit_rate > solve_h_lru(independent, 100, 2).hit_rate


def test_random_lists_all_get_filled():
    rng = np.random.default_rng(5)
    for _ in range(30):
        objects = int(10 ** rng.uniform(2, 7))
        shares = rng.dirichlet(np.ones(rng.integers(1, 7))) * 10 ** rng.uniform(-4, -0.05)
        capacities = np.ceil(objects * shares)
        traffic = Traffic.zipf(objects, rng.choice([0, 0.5, 1, 2, 4]))
        for solve in (solve_lru_m, solve_rand_m):
            estimate = solve(traffic, capacities)
            assert estimate.mean_objects == pytest.approx(capacities.sum())
            assert capacities.sum() / objects - 1e-9 <= estimate.hit_rate <= 1


def test_a_solver_that_fails_gives_no_number(monkeypatch):
    monkeypatch.setattr(lru_m, "newton", lambda function, start: None)
    with pytest.raises(ConvergenceError, match="no times that fill") as raised:
        solve_lru_m(Traffic(POPULARITY), [10, 10])
    assert raised.value.exit_code == 1
