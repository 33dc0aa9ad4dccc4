"""The live ceiling, the status and warm starts."""

import itertools

import pytest

from tests.control.traffic import Loop, Site, replayed
from ttld.config.settings import ContentType
from ttld.control import Controller, Start


def changes(seen):
    return [status for status, _ in itertools.groupby(figures.status for figures in seen)]


@pytest.mark.parametrize("metric", ["object", "byte"])
@pytest.mark.parametrize("timer", ["sliding", "fixed"])
@pytest.mark.parametrize(("one_hit_share", "max_ttl"), [(0.05, 20), (0.3, 20), (0.5, 10**6)])
def test_live_ceiling_is_close_to_the_exact_one(metric, timer, one_hit_share, max_ttl):
    traffic = Site(objects=5000).period(2000, 400, one_hit_share)
    exact = replayed(traffic, policy="fixed", ttl=max_ttl, timer=timer)
    live = replayed(traffic, hit_rate=0.3, metric=metric, max_ttl=max_ttl, timer=timer)
    assert live.max_hit_rate == pytest.approx(getattr(exact, f"{metric}_hit_rate"), abs=0.02)


@pytest.mark.parametrize("policy", ["d-ttl", "f-ttl", "s-ttl"])
@pytest.mark.parametrize("crawl_share", [0.6, 1.0])
def test_a_crawl_is_infeasible_while_it_lasts(policy, crawl_share):
    site, loop = Site(objects=500), Loop(policy=policy, hit_rate=0.6)
    assert changes(loop.watch(site.period(1000, 100))) == ["warming", "tracking"]

    crawl = loop.watch(site.period(3000, 100, crawl_share))
    assert changes(crawl) in (["tracking", "off_target", "infeasible"], ["tracking", "infeasible"])
    # Unchecked, the TTL would climb for as long as the crawl lasts.
    halfway = crawl[len(crawl) // 3].ttl_seconds
    assert crawl[-1].ttl_seconds <= 1.3 * halfway

    afterwards = changes(loop.watch(site.period(4000, 100)))
    assert afterwards in (["infeasible", "off_target", "tracking"], ["infeasible", "tracking"])


@pytest.mark.parametrize("policy", ["d-ttl", "f-ttl"])
@pytest.mark.parametrize("timer", ["sliding", "fixed"])
def test_an_unreachable_target_still_gets_the_hits_there_are(policy, timer):
    site, loop = Site(objects=100), Loop(policy=policy, hit_rate=0.95, timer=timer)
    loop.serve(site.period(5000, 100, one_hit_share=0.3))
    assert loop.serve(site.period(1000, 100, one_hit_share=0.3)) == pytest.approx(0.7, abs=0.012)
    assert loop.figures.status == "infeasible"
    # Unchecked, it would have climbed to some 9,000 s.
    assert loop.figures.ttl_seconds < {"sliding": 200, "fixed": 1000}[timer]


def test_a_cold_start_on_a_large_catalogue_is_not_called_infeasible():
    seen = Loop(hit_rate=0.8).watch(Site(objects=100_000).period(3000, 500))
    assert changes(seen)[:2] == ["warming", "tracking"]
    assert "infeasible" not in changes(seen)


def test_a_floor_on_the_ttl_that_overshoots_is_off_target():
    figures = replayed(Site().period(3000, 100), policy="d-ttl", hit_rate=0.3, min_ttl=60)
    assert (figures.status, figures.ttl_seconds) == ("off_target", 60)


def test_a_right_start_is_kept_while_the_cache_fills():
    site = Site(objects=20_000)
    ttl = site.d_ttl_for(0.6, 100)
    seen = Loop(policy="d-ttl", hit_rate=0.6, initial_ttl=ttl).watch(site.period(10 * ttl, 100))
    assert all(figures.ttl_seconds == pytest.approx(ttl, rel=0.15) for figures in seen)
    assert (seen[-1].start, changes(seen)) == ("config", ["warming", "tracking"])


@pytest.mark.parametrize("policy", ["d-ttl", "f-ttl"])
@pytest.mark.parametrize(("factor", "start"), [(0.01, "config"), (100, "histogram")])
def test_a_start_a_hundred_times_off_converges(policy, factor, start):
    site = Site(objects=20_000)
    ttl = site.d_ttl_for(0.6, 100)
    loop = Loop(policy=policy, hit_rate=0.6, initial_ttl=ttl * factor)
    loop.serve(site.period(20 * ttl, 100))
    assert loop.serve(site.period(10 * ttl, 100)) == pytest.approx(0.6, rel=0.03)
    assert loop.figures.start == start


def test_starts_rank_saved_state_then_config_then_model():
    model = {"default": Start(ttl_seconds=70, filter_ttl_seconds=7)}

    def start_of(controller):
        figures = controller.figures()["default"]
        return figures.start, figures.ttl_seconds

    configured = ContentType(initial_ttl=30)
    assert start_of(Controller([ContentType()])) == ("cold", 0)
    assert start_of(Controller([ContentType()], model_starts=model)) == ("model", 70)
    controller = Controller([configured], model_starts=model)
    assert start_of(controller) == ("config", 30)
    earlier = Loop()
    earlier.serve(Site().period(100, 100))
    controller.restore(earlier.controller.save())
    assert start_of(controller) == ("saved_state", earlier.figures.ttl_seconds)
