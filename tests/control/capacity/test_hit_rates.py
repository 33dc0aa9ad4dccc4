"""l-TTL's results, against an independent prototype's, libCacheSim's LRU and hostile traffic."""

import pytest

from tests.control.capacity.hostile import KINDS, hostile_batch
from tests.control.capacity.spaces import replayed
from tests.control.traffic import real_trace
from tests.control.traffic import replayed as replayed_for_target
from ttld.config.settings import ContentType

pytestmark = pytest.mark.slow

NASA, CRAN, BLOG = "nasa-1995-07", "cran-2014-05", "blog-2016"
NO_MAX_TTL = {"max_ttl": 3650 * 86400}


def rates(figures):
    return figures.object_hit_rate, figures.byte_hit_rate


@pytest.mark.parametrize(
    ("trace", "capacity", "lru", "both", "objects", "bytes_"),
    [
        (NASA, 8_380_955, (0.733, 0.417), (0.880, 0.527), 0.914, 0.548),
        (NASA, 83_809_552, (0.953, 0.867), (0.972, 0.891), 0.974, 0.891),
        (CRAN, 229_784_259, (0.298, 0.305), (0.532, 0.418), 0.564, 0.454),
        (CRAN, 2_297_842_593, (0.691, 0.754), (0.840, 0.796), 0.859, 0.809),
        (BLOG, 9_828_543, (0.479, 0.480), (0.634, 0.514), 0.643, 0.497),
        (BLOG, 98_285_432, (0.753, 0.744), (0.823, 0.780), 0.829, 0.779),
    ],
)
def test_a_capacity_reaches_the_reference(trace, capacity, lru, both, objects, bytes_):
    batch = real_trace(trace, key_has_size=True)
    ours = {
        maximize: replayed(batch, capacity, ContentType(**NO_MAX_TTL), maximize=maximize).total()
        for maximize in ("both", "object", "byte")
    }
    byte_margin = 0.02 if trace == BLOG else 0.005

    assert rates(ours["both"].lru) == pytest.approx(lru, abs=0.001)
    assert ours["both"].object_hit_rate >= max(both[0] - 0.005, lru[0])
    assert ours["both"].byte_hit_rate >= max(both[1] - byte_margin, lru[1])
    assert ours["object"].object_hit_rate >= objects - 0.005
    assert ours["byte"].byte_hit_rate >= bytes_ - byte_margin
    assert max(each.peak_size_bytes for each in ours.values()) <= capacity


@pytest.mark.parametrize(
    ("trace", "metric", "shares"),
    [
        (NASA, "object", (0.045, 0.073, 0.127)),
        (NASA, "byte", (0.59, 0.64, 0.72)),
        (CRAN, "object", (0.147, 0.210, 0.307)),
        (CRAN, "byte", (0.44, 0.53, 0.73)),
        (BLOG, "object", (0.119, 0.256, 0.412)),
        (BLOG, "byte", (0.37, 0.81, 0.81)),
    ],
)
def test_a_target_is_met_in_the_references_bytes(trace, metric, shares):
    most, error = (1.15, 0.015) if trace == BLOG else (1.05, 0.005)
    for target, share in zip((0.4, 0.6, 0.8), shares, strict=True):
        plain, learned = (
            replayed_for_target(real_trace(trace), policy=policy, metric=metric, hit_rate=target)
            for policy in ("d-ttl", "l-ttl")
        )
        assert getattr(learned, f"{metric}_hit_rate") == pytest.approx(target, rel=error)
        assert learned.mean_size_bytes <= most * share * plain.mean_size_bytes


@pytest.mark.parametrize("kind", KINDS)
def test_hostile_traffic_does_not_put_it_behind_lru(kind):
    batch, catalogue_bytes = hostile_batch(kind)
    for share in (0.01, 0.1):
        total = replayed(batch, int(share * catalogue_bytes)).total()
        assert total.object_hit_rate >= total.lru.object_hit_rate - 0.005
        assert total.byte_hit_rate >= total.lru.byte_hit_rate - 0.005
