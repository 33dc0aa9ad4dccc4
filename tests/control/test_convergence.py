"""Where the loops settle, and how they recover."""

import random
import statistics

import pytest

from tests.control.traffic import Loop, Site, replayed
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller

POLICIES = ["d-ttl", "f-ttl", "s-ttl"]


@pytest.mark.parametrize("step", [{}, {"step": 0.01}, {"step": 5, "step_decay": 0.6}])
def test_d_ttl_finds_the_exact_ttl_of_poisson_traffic(step):
    site = Site()
    figures = replayed(site.period(2000, 100), policy="d-ttl", hit_rate=0.6, **step)
    assert figures.ttl_seconds == pytest.approx(site.d_ttl_for(0.6, 100), rel=0.15)
    assert figures.status == "tracking"


@pytest.fixture(scope="module")
def traffic():
    return Site().period(5000, 100, one_hit_share=0.2)


@pytest.fixture(scope="module")
def least_and_most(traffic):
    return [replayed(traffic, policy=policy, hit_rate=0.5) for policy in ("f-ttl", "d-ttl")]


class TestTheoremOne:
    """Basu et al.: the hit rate is met, and the size target ends in one of three ways."""

    @pytest.mark.parametrize(
        ("setting", "figure"),
        [("mean_size", "mean_size_bytes"), ("size_rate", "size_rate_seconds")],
    )
    def test_size_target_is_met(self, traffic, least_and_most, setting, figure):
        target = sum(getattr(figures, figure) for figures in least_and_most) / 2
        figures = replayed(traffic, hit_rate=0.5, **{setting: target})
        assert figures.object_hit_rate == pytest.approx(0.5, rel=0.005)
        assert getattr(figures, figure) == pytest.approx(target, rel=0.02)
        assert 0 < figures.filter_ttl_seconds < figures.ttl_seconds
        assert figures.status == "tracking"

    def test_collapse_to_full_filtering(self, traffic, least_and_most):
        budget = round(least_and_most[0].mean_size_bytes / 2)
        figures = replayed(traffic, hit_rate=0.5, mean_size=budget)
        assert figures.object_hit_rate == pytest.approx(0.5, rel=0.005)
        assert figures.filter_ttl_seconds == 0
        assert figures.mean_size_bytes > budget
        assert figures.status == "over_budget"

    def test_collapse_to_d_ttl(self, traffic, least_and_most):
        d_ttl = least_and_most[1]
        figures = replayed(traffic, hit_rate=0.5, mean_size=round(d_ttl.mean_size_bytes * 3))
        assert figures.object_hit_rate == pytest.approx(0.5, rel=0.005)
        assert figures.filter_ttl_seconds == pytest.approx(figures.ttl_seconds, rel=0.02)
        assert figures.mean_size_bytes == pytest.approx(d_ttl.mean_size_bytes, rel=0.02)


@pytest.mark.parametrize("settings", [{}, {"mean_size": 1}, {"policy": "s-ttl"}])
def test_the_threshold_gives_up_the_filter_before_the_hit_rate(settings):
    """Each key is asked for twice, up to 8 s apart. A filter would lose nearly every hit."""
    chance, batch = random.Random(1), Batch()
    firsts = [(key / 10, key) for key in range(60_000)]
    for time, key in sorted(firsts + [(time + chance.uniform(0, 8), key) for time, key in firsts]):
        batch.append(time, b"%d" % key, 100 << key % 9)
    figures = replayed(batch, hit_rate=0.4, max_ttl=10, **settings)
    assert figures.object_hit_rate == pytest.approx(0.4, rel=0.05)


@pytest.mark.parametrize("policy", POLICIES)
class TestRecovery:
    @pytest.fixture
    def site(self):
        return Site()

    @pytest.fixture
    def loop(self, site, policy):
        loop = Loop(policy=policy, hit_rate=0.6)
        loop.serve(site.period(1500, 100))
        return loop

    def assert_back_on_target(self, loop, site, rate):
        loop.serve(site.period(20_000 / rate, rate))
        assert loop.serve(site.period(50_000 / rate, rate)) == pytest.approx(0.6, rel=0.04)
        assert loop.serve(site.period(300_000 / rate, rate)) == pytest.approx(0.6, rel=0.015)

    def test_after_a_flash_crowd(self, loop, site):
        assert loop.serve(site.period(60, 1000, crowd_share=0.9)) > 0.6
        self.assert_back_on_target(loop, site, 100)

    def test_after_a_silent_hour(self, loop, site):
        before = loop.figures.ttl_seconds
        site.now += 3600
        seen = loop.watch(site.period(200, 100))
        assert max(figures.ttl_seconds for figures in seen) < 4 * before
        self.assert_back_on_target(loop, site, 100)

    @pytest.mark.parametrize("factor", [10, 0.1])
    def test_after_a_tenfold_change_of_rate(self, loop, site, factor):
        def mean_ttl(rate):
            return statistics.mean(
                f.ttl_seconds for f in loop.watch(site.period(50_000 / rate, rate))
            )

        before = mean_ttl(100)
        self.assert_back_on_target(loop, site, 100 * factor)
        assert mean_ttl(100 * factor) == pytest.approx(before / factor, rel=0.1)


@pytest.mark.parametrize("policy", ["d-ttl", "f-ttl"])
@pytest.mark.parametrize("target", [0.4, 0.8])
def test_equally_popular_objects_do_not_make_the_ttl_swing(policy, target):
    site, loop = Site(objects=5000, zipf=0), Loop(policy=policy, hit_rate=target)
    loop.serve(site.period(600, 1000))
    rates = [loop.serve(site.period(3, 1000)) for _ in range(50)]
    assert rates == pytest.approx([target] * 50, abs=0.05)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("rate", "objects"), [(300, 3000), (1000, 20_000), (5000, 20_000)])
def test_a_log_in_whole_seconds_does_not_drive_the_ttl_up(policy, rate, objects):
    site, loop = Site(objects, whole_seconds=True), Loop(policy=policy, hit_rate=0.6)
    seconds = 4 * objects // rate
    loop.serve(site.period(2 * seconds, rate))
    rates = [loop.serve(site.period(seconds, rate)) for _ in range(12)]
    assert rates == pytest.approx([0.6] * 12, abs=0.02)


def test_one_content_type_never_disturbs_another():
    calm, wild = Site(seed=1), Site(seed=2)
    rows = [*calm.period(300, 50)]
    noise = [*wild.period(100, 300, 0.9), *wild.period(150, 200, crowd_share=0.9)]
    alone, mixed = Batch(), Batch()
    for content_type, row in sorted(
        [(0, row) for row in rows] + [(1, row) for row in noise if row.time_us > rows[0].time_us],
        key=lambda pair: pair[1].time_us,
    ):
        for batch in (mixed,) if content_type else (alone, mixed):
            key = b"%d" % row.key_hash
            batch.append(row.time_us / 1e6, key, row.size_bytes, content_type=content_type)
    types = [ContentType(name="calm", hit_rate=0.5), ContentType(name="wild", max_keys=500)]
    first, second = Controller(types), Controller(types)
    first.process(alone)
    second.process(mixed)
    assert second.figures()["wild"].evicted_keys > 0
    assert second.figures()["calm"] == first.figures()["calm"]


def test_new_settings_keep_what_was_learned():
    site, loop = Site(), Loop(policy="d-ttl", hit_rate=0.6)
    loop.serve(site.period(500, 100))
    before = loop.figures
    loop.controller.reconfigure(
        [ContentType(policy="d-ttl", hit_rate=0.4), ContentType(name="new")]
    )
    assert (loop.figures.ttl_seconds, loop.figures.keys) == (before.ttl_seconds, before.keys)
    loop.serve(site.period(300, 100))
    assert loop.serve(site.period(300, 100)) == pytest.approx(0.4, rel=0.02)


def test_expired_keys_are_freed():
    site, loop = Site(), Loop(policy="fixed", ttl=1)
    loop.serve(site.period(100, 1000, one_hit_share=1))
    assert loop.figures.keys == pytest.approx(1000, rel=0.15)
    loop.controller.advance(loop.controller.time_us + 1_000_000)
    assert (loop.figures.keys, loop.figures.cache_size_bytes) == (0, 0)


def test_outage_counts_two_hour_windows_of_a_hundred_requests():
    batch = Batch()
    for window, (requests, hits) in enumerate([(100, 50), (100, 47), (99, 0), (100, 48)]):
        for number in range(requests):
            batch.append(5000 + window * 7200, b"%d" % max(number, hits), 1)
    assert replayed(batch, policy="fixed", ttl=1, hit_rate=0.5).outage_fraction == 1 / 3
