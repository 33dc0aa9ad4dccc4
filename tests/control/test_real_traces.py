"""Reference results on the NASA and blog traces, from an independent prototype."""

import pytest

from tests.control.traffic import real_trace, replayed

pytestmark = pytest.mark.slow

NASA, BLOG = "nasa-1995-07", "blog-2016"
TOLERANCE = {NASA: 0.005, BLOG: 0.02}
TARGETS = [0.4, 0.6, 0.8]


@pytest.mark.parametrize(
    ("ttl", "filter_ttl", "hits", "mean_bytes"),
    [
        (10, None, 83_420, 182_386),
        (60, None, 268_142, 998_648),
        (600, None, 475_171, 6_955_121),
        (3600, None, 570_172, 22_020_612),
        (10, 2.5, 43_106, 51_973),
        (60, 15, 215_414, 365_194),
        (600, 150, 446_324, 3_898_270),
        (3600, 900, 556_597, 15_993_909),
    ],
)
def test_fixed_ttls_match_exactly(ttl, filter_ttl, hits, mean_bytes):
    figures = replayed(real_trace(NASA), policy="fixed", ttl=ttl, filter_ttl=filter_ttl)
    assert (figures.hits, round(figures.mean_size_bytes)) == (hits, mean_bytes)


@pytest.mark.parametrize("trace", [NASA, BLOG])
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    ("policy", "metric"),
    [
        ("d-ttl", "object"),
        ("f-ttl", "object"),
        ("s-ttl", "object"),
        ("d-ttl", "byte"),
        ("f-ttl", "byte"),
    ],
)
def test_hit_rate_lands_on_target(trace, target, policy, metric):
    figures = replayed(real_trace(trace), policy=policy, metric=metric, hit_rate=target)
    assert getattr(figures, f"{metric}_hit_rate") == pytest.approx(target, rel=TOLERANCE[trace])


def mean_size(trace, policy, target):
    return replayed(real_trace(trace), policy=policy, hit_rate=target).mean_size_bytes


@pytest.mark.parametrize(
    ("trace", "policy", "most"),
    [
        (NASA, "f-ttl", [0.40, 0.60, 0.82]),
        (NASA, "s-ttl", [0.09, 0.12, 0.18]),
        (BLOG, "s-ttl", [0.25, 0.36, 0.48]),
    ],
)
def test_filtering_holds_fewer_bytes_than_d_ttl(trace, policy, most):
    for target, limit in zip(TARGETS, most, strict=True):
        assert mean_size(trace, policy, target) <= limit * mean_size(trace, "d-ttl", target)


@pytest.mark.parametrize("target", TARGETS)
def test_a_size_target_halfway_is_met(target):
    budget = round((mean_size(NASA, "d-ttl", target) + mean_size(NASA, "f-ttl", target)) / 2)
    figures = replayed(real_trace(NASA), hit_rate=target, mean_size=budget)
    assert figures.mean_size_bytes == pytest.approx(budget, rel=0.03)
    assert figures.object_hit_rate == pytest.approx(target, rel=0.005)


@pytest.mark.parametrize(("target", "error"), [(0.4, -0.022), (0.6, -0.050), (0.8, -0.13)])
def test_the_papers_step_falls_short_on_slow_traffic(target, error):
    figures = replayed(real_trace(NASA), policy="d-ttl", hit_rate=target, step=0.01)
    assert figures.object_hit_rate / target - 1 == pytest.approx(error, rel=0.04)


@pytest.mark.parametrize(("target", "most"), [(0.4, 0.02), (0.6, 0.03), (0.8, 0.05)])
def test_few_windows_are_off_target(target, most):
    assert replayed(real_trace(NASA), policy="d-ttl", hit_rate=target).outage_fraction <= most


@pytest.mark.parametrize("target", TARGETS)
def test_fixed_timers_land_on_target_with_more_bytes(target):
    figures = replayed(real_trace(NASA), policy="d-ttl", hit_rate=target, timer="fixed")
    assert figures.object_hit_rate == pytest.approx(target, rel=0.002)
    assert 1.3 < figures.mean_size_bytes / mean_size(NASA, "d-ttl", target) < 1.7
