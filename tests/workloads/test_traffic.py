import math
import time
from threading import Event

import numpy as np
import pytest
from scipy import stats

from ttld.errors import UsageError
from ttld.workloads import ObjectKind, SyntheticTraffic, Workload, preset
from ttld.workloads.traffic import DEFAULT_START_SECONDS


def arrays(requests, seed=0, **settings):
    return SyntheticTraffic(Workload(**settings), seed=seed, requests=requests).arrays()


@pytest.mark.parametrize("requests", [20_000, 100_000, 1_000_000, 5_000_000])
def test_the_cdn_preset_has_the_papers_popularity_at_any_length(requests):
    traffic = SyntheticTraffic(preset("cdn", requests), requests=requests, seed=requests).arrays()
    counts = np.sort(np.unique(traffic.object_ids, return_counts=True)[1])[::-1]

    assert (counts == 1).mean() == pytest.approx(0.7, abs=0.025)
    assert counts[: round(len(counts) / 100)].sum() / requests == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("zipf", [0, 0.8, 0.9999, 1, 1.3, 4])
def test_popularity_follows_zipfs_law(zipf):
    weights = np.arange(1, 11.0) ** -zipf
    counts = np.bincount(arrays(200_000, objects=10, zipf=zipf).object_ids)

    assert counts[0] == 0
    assert stats.chisquare(counts[1:], 200_000 * weights / weights.sum()).pvalue > 0.001


def test_plain_traffic_is_poisson():
    pauses = np.diff(arrays(50_000, request_rate=20).times_seconds)

    assert stats.kstest(pauses, "expon", args=(0, 1 / 20)).pvalue > 0.001


def test_one_hit_objects_never_come_back_even_in_bursts():
    ids = arrays(100_000, objects=100, one_hit_share=0.3, burst_share=0.5).object_ids
    beyond_the_catalogue = ids[ids > 100]

    assert len(beyond_the_catalogue) == pytest.approx(30_000, rel=0.02)
    assert len(np.unique(beyond_the_catalogue)) == len(beyond_the_catalogue)


def test_bursts_repeat_recent_requests():
    traffic = arrays(100_000, objects=10**12, zipf=0, request_rate=10, burst_share=0.2)
    order = np.argsort(traffic.object_ids, kind="stable")
    gaps = np.diff(traffic.times_seconds[order])[np.diff(traffic.object_ids[order]) == 0]

    assert len(gaps) == pytest.approx(20_000, rel=0.03)
    assert 5 < gaps.mean() < 11


def test_the_rate_falls_by_the_day_cycle_in_the_early_morning():
    workload = Workload(request_rate=5, day_cycle=0.7)
    times = (
        SyntheticTraffic(workload, duration_seconds=86400).arrays().times_seconds
        - DEFAULT_START_SECONDS
    )
    by_hour = np.bincount(np.round(times / 3600).astype(int))

    assert len(times) == pytest.approx(5 * 86400, rel=0.01)
    assert by_hour[6] / by_hour[18] == pytest.approx(0.3, abs=0.02)
    expected = workload.expected_requests(DEFAULT_START_SECONDS, 30_000)
    assert (times < 30_000).sum() == pytest.approx(expected, rel=0.01)


def test_flash_crowds_add_requests_for_a_few_new_objects():
    workload = Workload(request_rate=1, objects=10, flash_crowds=10, flash_crowd_strength=2)
    ids = SyntheticTraffic(workload, duration_seconds=10 * 86400).arrays().object_ids
    in_crowds = ids[ids > 10]

    assert (ids <= 10).sum() == pytest.approx(864_000, rel=0.01)
    assert len(in_crowds) == pytest.approx(100 * 2 * 600, rel=0.3)
    assert len(np.unique(in_crowds)) == pytest.approx(100 * 20, rel=0.3)


def test_an_object_keeps_its_size_and_kind_under_any_seed():
    runs = [arrays(20_000, seed, objects=500, zipf=0) for seed in (1, 2)]
    described = {row for run in runs for row in zip(*(c.tolist() for c in run[1:]), strict=True)}

    assert len(described) == 500


def test_sizes_have_the_stated_mean_and_a_power_law_tail():
    kind = ObjectKind(
        folder="a", extension="b", mime="c/d", share=1, mean_size_bytes=1e5, size_tail=2.5
    )
    sizes = arrays(400_000, one_hit_share=1, kinds=(kind,)).sizes_bytes

    assert sizes.mean() == pytest.approx(1e5, rel=0.01)
    assert (sizes > 1e6).sum() / (sizes > 2e6).sum() == pytest.approx(2**2.5, rel=0.2)


def test_lines_batches_and_arrays_hold_the_same_requests():
    traffic = SyntheticTraffic(preset("cdn", 9000), requests=9000)
    times, ids, sizes, kinds = traffic.arrays()
    rows = [line.split(",") for line in b"".join(traffic.lines("csv")).decode().splitlines()[1:]]
    batched = [row for batch in traffic.batches([5, 6, 7]) for row in batch]
    folders = ["/images/{}.jpg", "/video/{}.mp4", "/pages/{}.html"]

    assert [float(row[0]) for row in rows] == pytest.approx(times, abs=1e-6, rel=0)
    assert [row[1] for row in rows] == [
        folders[k].format(n) for k, n in zip(kinds, ids, strict=True)
    ]
    assert [int(row[2]) for row in rows] == sizes.tolist()
    assert [row.time_us for row in batched] == [int(row[0].replace(".", "")) for row in rows]
    assert [row.content_type for row in batched] == (kinds + 5).tolist()
    assert len({row.key_hash for row in batched}) == len(set(ids))


def test_pacing_takes_the_logs_time_and_changes_no_line():
    traffic = SyntheticTraffic(Workload(request_rate=10), duration_seconds=30)
    began = time.monotonic()
    paced = b"".join(traffic.lines(speed=100))

    assert time.monotonic() - began > 0.28
    assert paced == b"".join(traffic.lines())


def test_endless_traffic_stops_when_asked():
    stop = Event()
    blocks = SyntheticTraffic(Workload()).lines(speed=1, stop=stop)
    next(blocks)
    stop.set()

    assert list(blocks) == []


@pytest.mark.parametrize("settings", [{"zipf": math.nan}, {"objects": 0}, {"kinds": ()}])
def test_an_impossible_workload_is_refused(settings):
    with pytest.raises(UsageError):
        SyntheticTraffic(Workload(**settings))
