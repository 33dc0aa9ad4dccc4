import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ttld.base.batch import MAX_TIME_SECONDS, Batch
from ttld.config.settings import Config
from ttld.offline.replay.run import replay_all
from ttld.offline.replay.scenario import scenario_from_flags
from ttld.offline.replay.series import MAX_INTERVALS
from ttld.workloads import SyntheticTraffic, Workload

FLAGS = [
    {"policy": "d-ttl", "hit_rate": "0.4"},
    {"policy": "f-ttl", "hit_rate": "0.4", "mean_size": "20MB"},
    {"policy": "s-ttl", "hit_rate": "0.6", "max_keys": "300"},
    {"ttl": "60", "timer": "fixed"},
    {"policy": "lru", "capacity": "20MB"},
]


def replay(batches, flags, with_series=True):
    return replay_all(batches, [scenario_from_flags(Config(), flags)], with_series=with_series)[0]


def batch_of(times):
    batch = Batch()
    for seconds in times:
        batch.append(seconds, b"key", 100)
    return batch


@pytest.mark.parametrize("flags", FLAGS, ids=str)
def test_recording_changes_no_figure_and_the_points_add_up(flags):
    traffic = SyntheticTraffic(
        Workload(request_rate=1, objects=3000, day_cycle=0.7), requests=60_000
    )
    recorded = replay(traffic.batches(), flags)
    assert recorded.content_types == replay(traffic.batches(), flags, False).content_types
    figures, points = recorded.content_types["default"], recorded.series.content_types["default"]
    assert sum(point.requests for point in points) == figures.requests
    assert sum(point.hits for point in points) == figures.hits
    held = sum(p.mean_size_bytes * (p.end_seconds - p.start_seconds) for p in points)
    assert held == pytest.approx(figures.held_byte_seconds)


def test_each_point_covers_its_own_interval():
    series = replay([batch_of([0.5, 1, 4])], {"ttl": "1.25"}).series
    points = [
        (p.start_seconds, p.end_seconds, p.requests, p.object_hit_rate, p.mean_size_bytes)
        for p in series.content_types["default"]
    ]
    assert points == [(0.5, 1, 1, 0, 100), (1, 2, 1, 1, 100), (2, 3, 0, None, 25), (3, 4, 1, 0, 0)]


@settings(max_examples=40)
@given(st.lists(st.integers(0, 10**5) | st.integers(0, MAX_TIME_SECONDS), min_size=1, max_size=12))
def test_the_points_are_few_and_do_not_depend_on_batching(times):
    times.sort()
    whole = replay([batch_of(times)], {"ttl": "60"}).series
    assert whole == replay([batch_of([seconds]) for seconds in times], {"ttl": "60"}).series
    assert 1 <= len(whole.content_types["default"]) <= MAX_INTERVALS
