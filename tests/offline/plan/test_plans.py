import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.offline.plan.planning import assert_replays_exactly, batch_of, plan_of, replay, trace
from tests.offline.plan.starts import race
from ttld.config.settings import ContentType
from ttld.workloads import preset

# Ten objects, each asked for every minute, ten times.
PERIODIC = [(60 * beat + key, key, 1000) for beat in range(10) for key in range(10)]


@pytest.mark.parametrize("name", ["nasa", "blog"])
@pytest.mark.parametrize("policy", ["d-ttl", "f-ttl"])
@pytest.mark.parametrize("metric", ["object", "byte"])
@pytest.mark.parametrize("target", [0.4, 0.6, 0.8])
@pytest.mark.slow
def test_a_plan_for_a_real_trace_replays_exactly(name, policy, metric, target):
    plan = plan_of(trace(name), policy=policy, metric=metric, hit_rate=target)

    assert plan.feasible
    # The traces' one-second clock makes the curve jump.
    assert target <= plan.hit_rate < target * 1.01
    assert_replays_exactly(trace(name), plan)


@pytest.mark.parametrize("name", ["nasa", "blog"])
@pytest.mark.parametrize(
    ("setting", "figure"), [("mean_size", "mean_size_bytes"), ("size_rate", "size_rate_seconds")]
)
def test_a_size_target_between_the_policies_is_filled(name, setting, figure):
    ends = [plan_of(trace(name), policy=policy, hit_rate=0.6) for policy in ("d-ttl", "f-ttl")]
    budget = sum(getattr(end, figure) for end in ends) / 2
    plan = plan_of(trace(name), hit_rate=0.6, **{setting: budget})

    assert plan.feasible
    assert plan.object_hit_rate == pytest.approx(0.6, rel=0.005)
    assert 0.97 * budget < getattr(plan, figure) <= budget
    assert_replays_exactly(trace(name), plan)


def test_a_generous_size_target_gives_d_ttl():
    plan = plan_of(batch_of(PERIODIC), hit_rate=0.6, mean_size=10**9)

    assert plan.ttl_seconds == plan.filter_ttl_seconds == 60.1


@pytest.mark.parametrize("policy", ["d-ttl", "f-ttl"])
def test_a_fixed_timer_is_simulated(policy):
    plan = plan_of(trace("blog"), policy=policy, hit_rate=0.6, timer="fixed")

    assert plan.object_hit_rate == pytest.approx(0.6, rel=0.005)
    assert plan.ttl_seconds > plan_of(trace("blog"), policy=policy, hit_rate=0.6).ttl_seconds
    assert_replays_exactly(trace("blog"), plan, timer="fixed")


@pytest.mark.parametrize("timer", ["sliding", "fixed"])
@pytest.mark.slow
def test_s_ttl_is_planned_in_a_fraction_of_the_space(timer):
    plain, scaled = (
        plan_of(trace("blog"), policy=policy, hit_rate=0.6, timer=timer)
        for policy in ("d-ttl", "s-ttl")
    )
    still = ContentType(policy="s-ttl", initial_ttl=scaled.ttl_seconds, step=1e-300, timer=timer)
    real = replay(trace("blog"), still)

    assert real.object_hit_rate == pytest.approx(0.6, rel=0.005)
    assert real.mean_size_bytes == pytest.approx(scaled.mean_size_bytes, rel=0.02)
    assert scaled.mean_size_bytes < 0.4 * plain.mean_size_bytes


def test_a_jump_in_the_curve_is_reported_as_it_is():
    plan = plan_of(batch_of(PERIODIC), policy="d-ttl", hit_rate=0.5)

    assert (plan.ttl_seconds, plan.object_hit_rate, plan.max_hit_rate) == (60.1, 0.9, 0.9)


def test_the_filter_lifts_to_reach_what_d_ttl_reaches():
    plan = plan_of(batch_of(PERIODIC), hit_rate=0.9, max_ttl=100)

    assert plan.feasible
    assert 85 < plan.ttl_seconds < 95
    assert plan.filter_ttl_seconds > 60


@pytest.mark.parametrize(
    ("settings", "cause", "nearest"),
    [
        ({"hit_rate": 0.95}, "first_time_requests", 0.9),
        ({"hit_rate": 0.5, "max_ttl": 60}, "max_ttl", None),
        ({"hit_rate": 0.5, "mean_size": 100}, "size_target", None),
        ({"hit_rate": 0.85, "policy": "fixed", "ttl": 61, "filter_ttl": 1}, "ttl", 0.8),
    ],
)
def test_the_cause_is_named(settings, cause, nearest):
    plan = plan_of(batch_of(PERIODIC), **settings)

    assert (plan.feasible, plan.cause, plan.nearest_hit_rate) == (False, cause, nearest)
    assert plan.needed_max_ttl_seconds == (60.1 if cause == "max_ttl" else None)


def test_too_few_keys_are_named_as_the_cause():
    batch = batch_of((second, second % 3000, 1) for second in range(9000))

    assert plan_of(batch, hit_rate=0.3, max_keys=100).cause == "max_keys"
    assert plan_of(batch, hit_rate=0.3, max_keys=3000).feasible


def test_a_byte_target_needs_bytes():
    plan = plan_of(batch_of((second, "a", 0) for second in range(9)), metric="byte")

    assert (plan.feasible, plan.cause, plan.che) == (False, "no_bytes", None)


def assert_each_nearest_target_works(batch, **settings):
    plan = plan_of(batch, **settings)
    nearest = {
        "hit_rate": plan.nearest_hit_rate,
        "mean_size": plan.nearest_mean_size_bytes,
        "size_rate": plan.nearest_size_rate_seconds,
    }
    for setting, value in nearest.items():
        assert value is None or plan_of(batch, **{**settings, setting: value}).feasible
    return plan


@pytest.mark.parametrize(
    "settings",
    [
        {"hit_rate": 0.99},
        {"hit_rate": 0.99, "policy": "s-ttl"},
        {"hit_rate": 0.8, "max_ttl": 600, "metric": "byte"},
        {"hit_rate": 0.8, "mean_size": 10**6},
        {"hit_rate": 0.8, "size_rate": 100},
        {"hit_rate": 0.99, "mean_size": 10**6},
    ],
)
def test_the_nearest_target_works_and_is_near(settings):
    plan = assert_each_nearest_target_works(trace("blog"), **settings)

    assert not plan.feasible
    assert not plan_of(
        trace("blog"), **{**settings, "hit_rate": plan.nearest_hit_rate + 0.002}
    ).feasible


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 90), st.integers(0, 3), st.integers(0, 50)), min_size=1),
    st.fixed_dictionaries(
        {
            "hit_rate": st.sampled_from([0.1, 0.5, 0.9]),
            "metric": st.sampled_from(["object", "byte"]),
            "mean_size": st.sampled_from(["min", 5, 30]),
            "min_ttl": st.sampled_from([0, 2.5]),
            "max_ttl": st.sampled_from([2.5, 20, 1000]),
            "timer": st.sampled_from(["sliding", "sliding", "fixed"]),
        }
    ),
)
def test_any_tiny_log_gets_a_plan_that_holds(requests, settings):
    batch = batch_of(sorted(requests))
    plan = assert_each_nearest_target_works(batch, **settings)

    assert plan.feasible == (plan.cause is None)
    if plan.ttl_seconds is not None:
        assert settings["min_ttl"] <= plan.ttl_seconds <= settings["max_ttl"]
        assert_replays_exactly(batch, plan, settings["timer"])
    if plan.feasible:
        assert plan.hit_rate >= settings["hit_rate"]
        assert settings["mean_size"] == "min" or plan.mean_size_bytes <= settings["mean_size"]


@pytest.mark.parametrize("policy", ["d-ttl", "f-ttl"])
def test_a_start_from_a_plan_reaches_the_target_sooner_than_a_cold_one(policy):
    times = race(replace(preset("cdn", 10**7), request_rate=200), 10**6, policy, 0.8)

    assert times.ttl_seconds > 120
    assert times.planned_seconds < 0.7 * times.cold_seconds
    assert times.planned_seconds < 1.2 * times.floor_seconds
