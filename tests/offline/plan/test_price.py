"""The price of a target, against replays of the same requests."""

import pytest

from tests.offline.plan.planning import zipf_batches
from ttld.config.settings import Config, ContentType
from ttld.offline.plan import targets
from ttld.offline.replay.run import replay_all
from ttld.offline.replay.scenario import BoundedCache, Scenario

TYPES = (
    ContentType(name="a", hit_rate=0.5),
    ContentType(name="b", policy="d-ttl", hit_rate=0.4, metric="byte", timer="fixed"),
)


def plans_of(batches, content_types, finds_fixed_ttl=False):
    config = Config(content_types=content_types)
    return targets.plan_targets(batches, config, compare=False, finds_fixed_ttl=finds_fixed_ttl)[0]


def replay(batches, name, content_types, lru_bytes=None):
    lru = BoundedCache("lru", str(lru_bytes)) if lru_bytes else None
    return replay_all(batches, [Scenario(content_types, lru)])[0].content_types[name]


def held_for(seconds):
    return tuple(ContentType(name=each.name, policy="fixed", ttl=seconds) for each in TYPES)


@pytest.mark.parametrize("spool_bytes", [2**30, 0])
def test_each_row_replays_as_priced_and_no_less_would_do(spool_bytes, monkeypatch):
    monkeypatch.setattr(targets, "SPOOL_BYTES", spool_bytes)
    batches = zipf_batches(content_types=2)
    for name, plan in plans_of(batches, TYPES).items():
        price, rate = plan.price, f"{plan.metric}_hit_rate"
        loop = replay(batches, name, TYPES)
        lru = replay(batches, name, TYPES, price.lru.capacity_bytes)
        smaller_lru = replay(batches, name, TYPES, int(0.97 * price.lru.capacity_bytes))
        inactive = replay(batches, name, held_for(price.inactive.ttl_seconds))
        shorter = replay(batches, name, held_for(0.97 * price.inactive.ttl_seconds - 1))

        assert plan.peak_size_bytes == loop.peak_size_bytes > loop.mean_size_bytes
        for cost, real in ((price.ttld, loop), (price.lru, lru), (price.inactive, inactive)):
            assert cost.origin_requests == real.requests - real.hits
        assert getattr(smaller_lru, rate) < plan.target_hit_rate <= getattr(lru, rate)
        assert getattr(shorter, rate) < plan.target_hit_rate <= getattr(inactive, rate)


def test_a_fixed_ttl_that_is_found_has_its_own_peak():
    batches = zipf_batches()
    plan = plans_of(batches, (ContentType(name="a", policy="d-ttl", hit_rate=0.5),), True)["a"]

    assert plan.peak_size_bytes == replay(batches, "a", held_for(plan.ttl_seconds)).peak_size_bytes


def test_a_policy_that_is_only_simulated_gets_its_replay_and_no_ttl():
    batches, types = zipf_batches(), (ContentType(name="a", policy="l-ttl", hit_rate=0.5),)
    plan, real = plans_of(batches, types)["a"], replay(batches, "a", types)

    assert plan.feasible
    assert plan.ttl_seconds is None
    assert plan.object_hit_rate == real.object_hit_rate
    assert plan.mean_size_bytes == real.mean_size_bytes
    assert plan.curve_policy == "d-ttl"
