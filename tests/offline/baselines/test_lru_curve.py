import random

import numpy as np
import pytest

from tests.offline.plan.planning import batch_of, trace
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.offline.baselines import make_baseline
from ttld.offline.baselines.lru_curve import LruCurves, LruSearch


def curve_of(batch, **options):
    curves = LruCurves([0], **options)
    curves.process(batch)
    return curves.curve(0)


def replayed(batch, capacity, metric):
    lru = make_baseline("lru", [ContentType()], str(capacity))
    lru.process(batch)
    return getattr(lru.figures()["default"], f"{metric}_hit_rate")


@pytest.mark.parametrize("metric", ["object", "byte"])
def test_the_curve_equals_replays_where_every_object_fits(metric):
    draw = random.Random(1)
    sizes = [draw.randint(1, 500) for _ in range(3000)]
    keys = [int(3000 * draw.random() ** 3) for _ in range(20_000)]
    batch = batch_of((time, key, sizes[key]) for time, key in enumerate(keys))
    curve = curve_of(batch)

    assert curve.catalogue_bytes == sum(sizes[key] for key in set(keys))
    for hit_rate in (0.1, 0.3, 0.5, 0.8):
        capacity = curve.capacity_for(hit_rate, metric)
        assert replayed(batch, capacity, metric) == pytest.approx(curve.hit_rate(capacity, metric))
        assert replayed(batch, capacity, metric) >= hit_rate
        assert replayed(batch, int(capacity / 1.01), metric) < hit_rate
    assert curve.capacity_for(0.9, metric) is None


def test_content_types_share_a_cache_or_are_left_out():
    batch = Batch()
    for time, (key, content_type) in enumerate([(b"a", 0), (b"b", 1), (b"c", 2), (b"a", 0)]):
        batch.append(time, key, 10, content_type=content_type)
    curves = LruCurves([0, 0, None])
    curves.process(batch)

    assert curves.curve(0).capacity_for(1 / 3, "object") == 20


def test_a_sample_of_the_keys_stays_within_two_points():
    draw = np.random.default_rng(1)
    keys = (100_000 * draw.random(300_000) ** 4).astype(np.int64)
    batch = Batch()
    batch.extend(np.arange(len(keys), dtype=float), keys, 1000 + keys % 1000)
    sampled = curve_of(batch, max_keys=8000)

    for capacity in (3_000_000, 30_000_000):
        exact = replayed(batch, capacity, "object")
        assert sampled.hit_rate(capacity, "object") == pytest.approx(exact, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["object", "byte"])
@pytest.mark.parametrize("hit_rate", [0.2, 0.4, 0.8])
def test_replays_correct_the_curve_where_objects_are_too_large_or_change(hit_rate, metric):
    batch = trace("nasa")
    search = LruSearch(curve_of(batch), hit_rate, metric)
    while search.next_capacity:
        search.record(replayed(batch, search.next_capacity, metric))
    found = replayed(batch, search.capacity_bytes, metric)
    with_less = replayed(batch, int(search.capacity_bytes / 1.01), metric)

    assert found >= hit_rate
    assert found <= hit_rate + 0.001 or with_less < hit_rate
