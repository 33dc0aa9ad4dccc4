import numpy as np
import pytest

from tests.models.list_caches.brute_force import Chain, random_tree
from ttld.errors import UsageError
from ttld.models.checks import ConvergenceError
from ttld.models.list_caches import ListCache, solve_list_cache
from ttld.models.traffic import zipf_popularity

SIZES = np.random.default_rng(0).integers(1, 10, 1000)


def test_costs_follow_the_markov_chain():
    rates, access, sizes = np.array([5, 3, 2, 1, 1]), np.array([0.5, 0.2]), [1, 2, 3, 4, 5]
    costs = np.arange(10).reshape(5, 2)
    cache = ListCache([2, 1], rates, access=access, access_costs=costs, storage_costs=sizes)
    occupancy, result = Chain(cache).occupancy(), solve_list_cache(cache)
    promotions = occupancy[:, :2] * np.outer(rates, access)
    assert result.promotions_per_second == pytest.approx(promotions)
    assert result.list_access_costs == pytest.approx((promotions * costs).sum(axis=0))
    assert result.list_storage_costs == pytest.approx(sizes @ occupancy[:, 1:])


@pytest.mark.parametrize(
    "cache",
    [
        ListCache([20], zipf_popularity(200, 0.8), storage_costs=SIZES[:200], cost_caps=60),
        ListCache([5, 5], zipf_popularity(100, 1.2), storage_costs=SIZES[:100], cost_caps=[20, 10]),
        ListCache([4, 3, 2], zipf_popularity(50, 1)),
        random_tree(3, most_places=10, most_outside=20, blocked=0.1, caps="each"),
    ],
)
def test_monte_carlo_agrees_with_exact_analysis(cache):
    exact, sampled = (solve_list_cache(cache, method) for method in ("exact", "monte-carlo"))
    assert abs(sampled.hit_rate - exact.hit_rate) < 4 * sampled.hit_rate_standard_error < 0.02
    assert sampled.occupancy == pytest.approx(exact.occupancy, abs=0.04)
    constant = pytest.approx(exact.log_normalising_constant, abs=0.06)
    assert sampled.log_normalising_constant == constant


@pytest.mark.slow
def test_the_standard_error_is_the_spread_between_seeds():
    cache = ListCache([5], zipf_popularity(30, 0.8), storage_costs=SIZES[:30], cost_caps=18)
    runs = [solve_list_cache(cache, "monte-carlo", samples=1000, seed=seed) for seed in range(60)]
    spread = np.std([run.hit_rate for run in runs])
    assert np.mean([run.hit_rate_standard_error for run in runs]) == pytest.approx(spread, rel=0.3)
    assert solve_list_cache(cache, "monte-carlo", samples=1000).hit_rate == runs[0].hit_rate


def test_sizes_in_bytes_are_sampled_and_keep_to_the_cap():
    sizes = np.random.default_rng(1).lognormal(10, 1, 1000)
    cache = ListCache([100], zipf_popularity(1000, 0.8), storage_costs=sizes, cost_caps=2e6)
    result = solve_list_cache(cache, samples=2000)
    assert result.method == "monte-carlo"
    assert 1.9e6 < result.list_storage_costs[0] <= 2e6
    with pytest.raises(UsageError, match=r"small whole numbers.*Use 'monte-carlo'"):
        solve_list_cache(cache, "exact")
    with pytest.raises(UsageError, match="cannot obey cost_caps"):
        solve_list_cache(cache, "fpi")


def test_a_cap_that_only_the_cheapest_objects_meet():
    costs = [0.1, 0.2, 0.2, 0.7]
    cache = ListCache([2], [1, 1, 3, 50], storage_costs=costs, cost_caps=0.3)
    assert solve_list_cache(cache).object_hit_rates == pytest.approx([1, 0.25, 0.75, 0], abs=0.02)


def test_a_cap_that_cannot_bind_leaves_every_method_open():
    capped = ListCache([2], [3, 2, 1, 1], storage_costs=[1.5, 2, 3, 4], cost_caps=7)
    free = ListCache([2], [3, 2, 1, 1])
    assert solve_list_cache(capped, "fpi").hit_rate == solve_list_cache(free, "fpi").hit_rate


def test_caps_that_no_state_meets_give_no_number():
    cache = ListCache([1, 1], [3, 2, 1], storage_costs=[1, 2, 2], cost_caps=[1, 1])
    with pytest.raises(UsageError, match="No way of filling"):
        solve_list_cache(cache, "exact")
    with pytest.raises(ConvergenceError, match="within cost_caps"):
        solve_list_cache(cache, "monte-carlo")
