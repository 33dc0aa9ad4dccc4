import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.offline.baselines.oracles import SplitMix64, make_oracle
from ttld.errors import UsageError
from ttld.offline.baselines.simulation import simulate

some_capacities = st.lists(st.integers(1, 3), min_size=1, max_size=4)


def zipf_requests(objects, count, seed=0):
    weights = np.arange(1, objects + 1) ** -0.8
    return np.random.default_rng(seed).choice(objects, count, p=weights / weights.sum())


@pytest.mark.parametrize(
    ("capacity", "lists", "printed"),
    [(10, 2, 0.19826), (10, 5, 0.21863), (100, 2, 0.47610), (100, 3, 0.49535), (100, 5, 0.50777)],
)
def test_h_lru_agrees_with_the_simulations_in_table_1_of_gast_and_van_houdt(
    capacity, lists, printed
):
    hits = simulate("h-lru", zipf_requests(1000, 1_500_000), [capacity], lists=lists).hits
    assert hits[500_000:].mean() == pytest.approx(printed, abs=0.002)


@given(capacities=some_capacities, seed=st.integers(0, 99))
def test_names_the_list_that_held_each_object(capacities, seed):
    requests = zipf_requests(15, 200, seed)
    virtual_lists = len(capacities) // 2
    oracle = make_oracle("lru-m", capacities, counts_objects=True)
    expected = [oracle.serve(key, 0) for key in requests]
    result = simulate("lru-m", requests, capacities, virtual_lists=virtual_lists)
    assert result.found_in.tolist() == expected
    assert result.hits.tolist() == [found_in > virtual_lists for found_in in expected]


@given(capacities=some_capacities, seed=st.integers(0, 99))
def test_a_fifo_tree_follows_algorithm_2_of_casale_and_gast(capacities, seed):
    draw, chance = np.random.default_rng(seed), SplitMix64(seed)
    parents = [int(draw.integers(number + 1)) for number in range(len(capacities))]
    access = draw.random((2, 15, len(parents))) / [parents.count(each) for each in parents]
    requests, streams = zipf_requests(15, 300, seed), draw.integers(2, size=300)
    lists, expected = [[] for _ in range(len(parents) + 1)], []
    for key, stream in zip(requests, streams, strict=True):
        source = next((number for number, keys in enumerate(lists) if key in keys), 0)
        expected.append(source)
        children = np.flatnonzero(np.equal(parents, source))
        if not len(children):
            continue
        passed = np.cumsum(access[stream, key, children]) > (chance.word() >> 11) / 2**53
        if passed.any():
            child = children[passed.argmax()]
            lists[child + 1].insert(0, key)
            pushed_out = lists[child + 1][capacities[child] :]
            del lists[child + 1][capacities[child] :]
            if source:
                position = lists[source].index(key)
                lists[source][position : position + 1] = pushed_out
    result = simulate(
        "fifo", requests, capacities, parents=parents, access=access, streams=streams, seed=seed
    )
    assert result.found_in.tolist() == expected


def test_the_seed_decides_the_random_choices():
    requests = zipf_requests(100, 1000)
    first, again, other = (simulate("rr", requests, [10], seed=seed).hits for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_access_must_cover_every_request_and_every_fork():
    with pytest.raises(UsageError, match="no row"):
        simulate("rr", [0, 5], [1], access=np.ones((1, 3, 1)))
    with pytest.raises(UsageError, match="by stream, object and list"):
        simulate("rr", [0, 5], [1, 1], access=[1.0])
    with pytest.raises(UsageError, match="needs access"):
        simulate("rr", [0, 5], [1, 1], parents=[0, 0])
