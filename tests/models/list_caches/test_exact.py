import math

import numpy as np
import pytest

from tests.models.list_caches.brute_force import Chain, random_tree
from ttld.errors import UsageError
from ttld.models.list_caches import ListCache, bound_list_cache, solve_list_cache
from ttld.models.traffic import zipf_popularity

TWO_STREAMS = [[0.9] * 5 + [0] * 5, [0] * 5 + [1] * 5]
TABLE_II = [
    ([6], {}, (3.7930, 1.8632, 1.9298)),
    ([2, 1, 1, 2], {}, (3.7825, 1.9575, 1.8251)),
    ([1] * 6, {}, (3.7756, 2.0197, 1.7559)),
    ([2, 1, 1, 2], {"parents": [0, 0, 1, 2], "access": 0.5}, (3.7895, 1.8947, 1.8947)),
    ([2, 1, 1, 2], {"access": [[1, 1, 0, 0], [1] * 4]}, (3.7085, 2.6236, 1.0849)),
    ([1] * 6, {"access": [[1, 1, 1, 0, 0, 0], [1] * 6]}, (3.7055, 2.6501, 1.0554)),
]
TABLE_III = [
    (4, [2], "1.2969e+01", "1.3691e+01", 0.056),
    (8, [4], "3.5950e+02", "3.6940e+02", 0.028),
    (16, [8], "6.7136e+05", "6.8063e+05", 0.014),
    (20, [10], "3.8500e+07", "3.8926e+07", 0.011),
    (4, [1, 1], "1.6173e+01", "1.8919e+01", 0.170),
    (8, [2, 2], "2.5697e+02", "2.7810e+02", 0.082),
    (16, [4, 4], "6.2439e+04", "6.4990e+04", 0.041),
    (20, [5, 5], "9.7236e+05", "1.0042e+06", 0.033),
]


@pytest.mark.parametrize("method", ["exact", "mva"])
@pytest.mark.parametrize(("capacities", "options", "printed"), TABLE_II)
def test_reproduces_table_ii_of_casale_and_gast(capacities, options, printed, method):
    result = solve_list_cache(ListCache(capacities, TWO_STREAMS, **options), method)
    misses = (result.misses_per_second, *result.stream_misses_per_second)
    assert tuple(round(rate, 4) for rate in misses) == printed


@pytest.mark.parametrize(("objects", "capacities", "exact", "expansion", "error"), TABLE_III)
def test_reproduces_table_iii_of_casale_and_gast(objects, capacities, exact, expansion, error):
    cache = ListCache(capacities, np.arange(1.0, objects + 1) ** [[-0.6], [-1.4]])
    constants = [
        math.exp(solve_list_cache(cache, method).log_normalising_constant)
        for method in ("exact", "mva", "spa")
    ]
    assert [f"{constant:.4e}" for constant in constants] == [exact, exact, expansion]
    assert round(constants[2] / constants[0] - 1, 3) == error


@pytest.mark.parametrize(
    ("policy", "methods", "options"),
    [
        ("rr", ["exact", "mva"], {"most_lists": 4, "most_outside": 2}),
        ("fifo", ["exact"], {}),
        ("rr", ["exact", "mva"], {"blocked": 0.2}),
        ("rr", ["exact"], {"caps": "each"}),
        ("rr", ["exact"], {"caps": "total"}),
        ("rr", ["exact"], {"caps": "each", "blocked": 0.15}),
    ],
)
@pytest.mark.slow
def test_equals_the_markov_chain_on_random_trees(policy, methods, options):
    compared = 0
    for seed in range(50):
        cache = random_tree(seed, **options)
        chain = Chain(cache, policy)
        if not chain.states:
            with pytest.raises(UsageError):
                solve_list_cache(cache, "exact")
            continue
        expected = chain.occupancy()
        if expected is not None and (expected[:, 0] < 1).sum() > cache.capacities.sum():
            compared += 1
            for method in methods:
                found = solve_list_cache(cache, method).occupancy
                assert found == pytest.approx(expected, abs=1e-9), (seed, method)
    assert compared >= 25


def test_the_two_exact_methods_agree_where_floats_would_fail_the_recursion():
    cache = ListCache([6, 6], zipf_popularity(40, 3))
    by_constants, by_means = (solve_list_cache(cache, method) for method in ("exact", "mva"))
    assert by_constants.occupancy[0, 0] < 1e-5
    assert by_means.occupancy == pytest.approx(by_constants.occupancy, rel=1e-9, abs=0)


@pytest.mark.parametrize("blocked", [0, 0.15])
def test_the_bounds_contain_the_exact_value(blocked):
    caches = [
        random_tree(seed, most_lists=4, most_places=10, most_outside=15, blocked=blocked)
        for seed in range(120)
    ]
    caches += [ListCache([3, 2][: 1 + n % 2], zipf_popularity(6 + n, n / 8)) for n in range(24)]
    compared = 0
    for cache in caches:
        try:
            exact, bounds = solve_list_cache(cache, "exact"), bound_list_cache(cache)
        except UsageError:
            continue
        compared += 1
        assert bounds.min_hit_rate - 1e-12 <= exact.hit_rate <= bounds.max_hit_rate + 1e-12
        assert (bounds.min_object_hit_rates <= exact.object_hit_rates + 1e-12).all()
        assert (bounds.max_object_hit_rates >= exact.object_hit_rates - 1e-12).all()
    assert compared >= 100


def test_the_bounds_are_at_least_as_tight_as_theorems_3_and_4():
    popularity = zipf_popularity(50, 0.8)
    factors = popularity[:, None] ** [1, 2]
    least_xi = np.array([3, 2]) / (factors.mean(axis=0) * (50 - 5 + 1))
    bounds = bound_list_cache(ListCache([3, 2], popularity))
    assert bounds.min_object_hit_rates == pytest.approx(1 - 1 / (1 + factors @ least_xi))
    assert bounds.max_hit_rate <= popularity[:5].sum()


@pytest.mark.parametrize("scale", [1e-90, 1e90])
@pytest.mark.slow
def test_nothing_overflows_at_ten_thousand_objects(scale):
    """With equal objects, E(m) is n! / (n − m)! times the factors."""
    result = solve_list_cache(ListCache([1000], np.full(10_000, scale)), "exact")
    expected = math.lgamma(10_001) - math.lgamma(9001) + 1000 * math.log(scale)
    assert result.log_normalising_constant == pytest.approx(expected, abs=1e-6)
    assert result.object_hit_rates == pytest.approx(0.1, abs=1e-12)
