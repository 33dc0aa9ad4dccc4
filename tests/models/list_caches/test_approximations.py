import numpy as np
import pytest

from tests.models.list_caches.brute_force import random_tree
from tests.models.list_caches.paper_models import mean_errors, paper_models
from ttld.errors import UsageError
from ttld.models.list_caches import ListCache, solve_list_cache
from ttld.models.traffic import zipf_popularity
from ttld.offline.baselines.simulation import simulate

APPROXIMATIONS = ["spa", "rmf", "fpi"]


def test_on_the_papers_small_trees_spa_is_within_its_figure_and_the_methods_rank_alike():
    errors = mean_errors(paper_models(sizes=(10, 50), instances=1), APPROXIMATIONS)
    assert errors["spa"].by_object < 0.0043
    assert errors["spa"].by_object < errors["rmf"].by_object / 3 < errors["fpi"].by_object / 9


def test_fpi_finds_the_point_of_the_papers_iteration():
    factors, capacities = zipf_popularity(60, 1.2)[:, None] ** [1, 2, 3], np.array([4, 9, 2])
    held = np.full((60, 3), 1 / 4)
    for _ in range(2000):
        odds = factors * capacities / ((1 - held.sum(axis=1)) @ factors)
        held = odds / (1 + odds.sum(axis=1, keepdims=True))
    found = solve_list_cache(ListCache(capacities, factors[:, 0]), "fpi")
    assert found.occupancy[:, 1:] == pytest.approx(held, abs=1e-9)


def test_rmf_removes_the_error_of_order_one_over_n():
    """Eq. 23: with N copies of each object, FPI's error falls as 1/N and RMF's as 1/N²."""

    def errors(copies):
        rates = np.repeat(zipf_popularity(6, 1), copies)
        cache = ListCache([copies, 2 * copies, copies], rates, parents=[0, 1, 0])
        exact, *others = (solve_list_cache(cache, m).occupancy for m in ("exact", "fpi", "rmf"))
        return np.array([np.abs(other - exact).max() for other in others])

    assert errors(8) / errors(16) == pytest.approx([2, 4], rel=0.1)


@pytest.mark.parametrize("method", APPROXIMATIONS)
def test_chances_add_up_on_hard_models(method):
    caches = [ListCache([1] * 12, zipf_popularity(13, skew)) for skew in (0, 1, 10)]
    caches += [ListCache([2, 2], [1, 1, 1e-80, 1e-80, 1e-90, 0]), ListCache([1], [1, 2])]
    caches += [random_tree(seed, most_lists=5, most_places=8, blocked=0.2) for seed in range(60)]
    solved = 0
    for cache in caches:
        try:
            occupancy = solve_list_cache(cache, method).occupancy
        except UsageError:
            continue
        solved += 1
        assert occupancy.min() >= 0
        assert occupancy.sum(axis=1) == pytest.approx(1)
        assert occupancy.sum(axis=0)[1:] == pytest.approx(cache.capacities)
    assert solved >= 25


@pytest.mark.slow
def test_the_approximations_hold_at_ten_thousand_objects():
    cache = ListCache([400], zipf_popularity(10_000, 1.4))
    exact = solve_list_cache(cache, "exact")
    for method, tolerance in [("spa", 1e-8), ("rmf", 1e-5), ("fpi", 1e-3)]:
        found = solve_list_cache(cache, method)
        assert found.occupancy == pytest.approx(exact.occupancy, abs=tolerance)


@pytest.mark.slow
def test_climb_with_hundreds_of_lists_nearly_keeps_the_most_popular_objects():
    popularity = zipf_popularity(10_000, 0.8)
    best = popularity[:200].sum()
    assert best - 0.005 < solve_list_cache(ListCache([1] * 200, popularity)).hit_rate < best


@pytest.mark.parametrize("policy", ["rr", "fifo"])
@pytest.mark.slow
def test_the_simulator_agrees_on_a_tree_with_streams(policy):
    draw, parents = np.random.default_rng(0), [0, 0, 1, 1]
    rates = np.array([zipf_popularity(200, 1), 2 * draw.permutation(zipf_popularity(200, 0.6))])
    access = [[0.9, 0.1, 0.5, 0.2], [0.1, 0.4, 0, 0.3]]
    cache = ListCache([10, 20, 5, 15], rates, parents=parents, access=access)
    streams, objects = np.divmod(draw.choice(400, 1_200_000, p=rates.ravel() / 3), 200)
    run = simulate(
        policy, objects, cache.capacities, parents=parents, access=cache.access, streams=streams
    )
    found_in, streams, model = run.found_in[200_000:], streams[200_000:], solve_list_cache(cache)
    by_stream = np.bincount(streams, found_in > 0) / np.bincount(streams)
    assert model.stream_hit_rates == pytest.approx(by_stream, abs=0.004)
    assert model.list_hit_rates == pytest.approx(np.bincount(found_in)[1:] / 1e6, abs=0.004)


def test_the_simulator_agrees_on_climb():
    popularity = zipf_popularity(30, 0.8)
    requests = np.random.default_rng(0).choice(30, 500_000, p=popularity)
    simulated = simulate("climb", requests, [8]).hits[50_000:].mean()
    model = solve_list_cache(ListCache([1] * 8, popularity))
    assert model.hit_rate == pytest.approx(simulated, abs=0.003)
