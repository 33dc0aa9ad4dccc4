"""Gast and Van Houdt's Tables 1 to 3: the models' columns, and the simulators'."""

import numpy as np
import pytest

from tests.models.request_streams import bursty_gaps, settled_mean, spread_over_objects
from ttld.models import Markovian, Traffic, solve_h_lru, solve_lru, solve_lru_m, zipf_popularity
from ttld.offline.baselines.simulation import simulate

# (objects, capacity): the hit rate with 2, 3, 5 and 10 lists.
TABLE_1 = {
    (1000, 10): (0.20080, 0.21336, 0.21994, 0.22402),
    (1000, 100): (0.47641, 0.49579, 0.50806, 0.51552),
    (10000, 100): (0.27352, 0.28477, 0.29065, 0.29430),
    (10000, 1000): (0.52596, 0.54348, 0.55457, 0.56130),
}
# (objects, mix, burst): (model, simulation) for lists 0, 1 and 2.
TABLE_2 = {
    (100, 1, 2): ((0.26898, 0.27021), (0.19304, 0.19340), (0.53798, 0.53639)),
    (100, 1, 10): ((0.03712, 0.03723), (0.05889, 0.06106), (0.90399, 0.90171)),
    (1000, 1, 2): ((0.22580, 0.22599), (0.16262, 0.16256), (0.61158, 0.61145)),
    (1000, 1, 10): ((0.03112, 0.0310), (0.04963, 0.04969), (0.91925, 0.91923)),
    (1000, 0.1, 2): ((0.21609, 0.21603), (0.14510, 0.14526), (0.63881, 0.63870)),
    (1000, 0.1, 10): ((0.03006, 0.02984), (0.02044, 0.02032), (0.94950, 0.9498)),
}
# The same keys: (model, simulation) for h = 2 and 3.
TABLE_3 = {
    (100, 1, 2): ((0.53619, 0.53449), (0.54292, 0.54150)),
    (100, 1, 10): ((0.88249, 0.87936), (0.83718, 0.83449)),
    (1000, 1, 2): ((0.61028, 0.61016), (0.61605, 0.61587)),
    (1000, 1, 10): ((0.90103, 0.90071), (0.86300, 0.86262)),
    (1000, 0.1, 2): ((0.64744, 0.64807), (0.65841, 0.65899)),
    (1000, 0.1, 10): ((0.94935, 0.94924), (0.94646, 0.94632)),
}


def model_column(row):
    return pytest.approx([model for model, _ in row], abs=2e-5)


@pytest.mark.parametrize(
    ("objects", "capacity", "hit_rate"),
    [(1000, 10, 0.08162), (1000, 100, 0.37779), (10000, 100, 0.15662), (10000, 1000, 0.43666)],
)
def test_lru_by_che(objects, capacity, hit_rate):
    estimate = solve_lru(Traffic.zipf(objects, 0.8), capacity)
    assert estimate.hit_rate == pytest.approx(hit_rate, abs=1e-5)


@pytest.mark.parametrize(("objects", "capacity"), TABLE_1)
def test_table_1(objects, capacity):
    traffic = Traffic.zipf(objects, 0.8)
    hit_rates = [solve_h_lru(traffic, capacity, lists).hit_rate for lists in (2, 3, 5, 10)]
    assert hit_rates == pytest.approx(TABLE_1[objects, capacity], abs=2e-5)


@pytest.mark.parametrize(("objects", "mix", "burst"), TABLE_2)
def test_tables_2_and_3(objects, mix, burst):
    traffic = Traffic.zipf(objects, 0.8, process=Markovian.bursty(burst, mix))
    lru_m = solve_lru_m(traffic, [objects // 5] * 2)
    assert [1 - lru_m.hit_rate, *lru_m.list_hit_rates] == model_column(TABLE_2[objects, mix, burst])
    h_lru = [solve_h_lru(traffic, objects // 5, lists).hit_rate for lists in (2, 3)]
    assert h_lru == model_column(TABLE_3[objects, mix, burst])


@pytest.mark.parametrize(("objects", "mix", "burst"), TABLE_2)
@pytest.mark.slow
def test_simulators_agree_with_the_simulation_columns(objects, mix, burst):
    requests, papers_requests = 4_000_000, 10_000_000
    gaps = bursty_gaps(np.random.default_rng(1), requests, burst, mix)
    _, stream = spread_over_objects(zipf_popularity(objects, 0.8), gaps)
    found_in = simulate("lru-m", stream, [objects // 5] * 2).found_in
    outcomes = [found_in == position for position in range(3)]
    outcomes += [simulate("h-lru", stream, [objects // 5], lists=h).hits for h in (2, 3)]
    published = TABLE_2[objects, mix, burst] + TABLE_3[objects, mix, burst]
    for outcome, (_, simulated) in zip(outcomes, published, strict=True):
        mean, error = settled_mean(outcome)
        error_of_both = error * np.sqrt(1 + 0.9 * requests / papers_requests)
        assert mean == pytest.approx(simulated, abs=3.5 * error_of_both)
