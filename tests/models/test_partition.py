import itertools

import numpy as np
import pytest

from tests.models.request_streams import settled_mean
from ttld.models import Markovian, Traffic, best_partition, solve_h_lru, zipf_popularity
from ttld.offline.baselines.simulation import simulate


@pytest.mark.parametrize(
    ("exponents", "process", "lists"),
    [((0.3, 1.2), None, 1), ((0.8, 0.1), None, 3), ((1.2, 0.5, 0.8), Markovian.bursty(10), 1)],
)
def test_the_search_finds_the_best_of_all_splits(exponents, process, lists):
    classes = [Traffic.zipf(100, exponent, process=process) for exponent in exponents]
    curves = [
        [0, *(solve_h_lru(each, part, lists).hit_rate for part in range(1, 25))] for each in classes
    ]
    splits = {
        parts: np.mean([curve[part] for curve, part in zip(curves, parts, strict=True)])
        for parts in itertools.product(range(25), repeat=len(classes))
        if sum(parts) == 24
    }
    found = best_partition(classes, 24, lists=lists)
    assert found.capacities == max(splits, key=splits.get)
    assert found.split_hit_rate == pytest.approx(max(splits.values()))
    assert found.split_hit_rate > found.shared_hit_rate


def test_equal_classes_gain_nothing_from_a_split():
    found = best_partition([Traffic.zipf(1000, 0.8)] * 2, 80)
    assert found.capacities == (40, 40)
    assert found.split_hit_rate == pytest.approx(found.shared_hit_rate)


def test_a_class_gets_no_more_than_it_can_fill():
    found = best_partition([Traffic.zipf(5, 0), Traffic.zipf(1000, 0.5)], 100)
    assert found.capacities == (5, 95)


def test_both_hit_rates_against_the_simulator():
    laws = [zipf_popularity(1000, 0.2), zipf_popularity(1000, 1.2)]
    found = best_partition([Traffic(law) for law in laws], 80)
    stream = np.random.default_rng(9).choice(2000, 2_000_000, p=np.concatenate(laws) / 2)
    shared, error = settled_mean(simulate("lru", stream, [80]).hits)
    assert found.shared_hit_rate == pytest.approx(shared, abs=4 * error)
    hits = np.zeros(len(stream), dtype=bool)
    for own, part in zip((stream < 1000, stream >= 1000), found.capacities, strict=True):
        if part:
            hits[own] = simulate("lru", stream[own], [part]).hits
    assert found.split_hit_rate == pytest.approx(settled_mean(hits)[0], abs=4 * error)
