"""Purging follows the proxy's real hit rate, through changes of config and of traffic."""

import random

import pytest

from tests.enforce.model_site import RATE, TARGET, ModelSite, host_of, settled_site, zipf_keys
from ttld.config.settings import ContentType

pytestmark = pytest.mark.slow


def d_ttl(target):
    return ContentType(policy="d-ttl", hit_rate=target)


def test_a_healthy_start_goes_from_warming_to_tracking_and_never_warns(caplog):
    site, statuses = ModelSite(), []
    for _ in range(120):
        site.run(1)
        statuses.append(site.type_health.status)
    assert list(dict.fromkeys(statuses)) == ["warming", "tracking"]
    assert statuses[-1] == "tracking"
    assert site.type_health.hit_rate == pytest.approx(TARGET, abs=0.03)
    assert caplog.text == ""


@pytest.mark.parametrize("logs_before", ["observing", "enforcing"])
def test_a_proxy_under_its_target_is_not_purged_after_a_reload(logs_before):
    site = ModelSite(d_ttl(0.8 if logs_before == "observing" else 0.2), enforcing=False)
    site.stores = lambda key: int(key.partition(b"/")[2]) < 25
    if logs_before == "enforcing":
        site.enforce()
    site.run(100)
    site.enforce(d_ttl(0.65))
    assert site.run(100)["purges"] == 0
    assert site.type_health.pauses == ["below_target"]
    assert site.type_health.status in ("infeasible", "off_target")


def test_a_raised_target_is_reached_before_purging_goes_on():
    site = settled_site(d_ttl(0.4))
    site.enforce(d_ttl(0.7))
    while not (second := site.run(1))["purges"]:
        assert site.seconds < 1200
    assert second.share("hit") > 0.65
    site.run(60)
    assert site.run(30).share("hit") == pytest.approx(0.7, abs=0.02)


def test_purging_pauses_while_the_proxy_is_under_its_target_by_itself(caplog):
    site = settled_site()
    site.held.clear()
    site.stores = lambda key: key.endswith(b"0")
    site.run(10)
    assert site.run(20)["purges"] == 0
    assert "paused (below_target)" in caplog.text
    site.stores = lambda key: True
    site.run(200)
    assert site.run(30).share("hit") == pytest.approx(TARGET, abs=0.03)


def every_url_changes(site):
    site.keys = zipf_keys(prefix=b"new-")


def everything_is_purged_by_hand(site):
    site.held.clear()


@pytest.mark.parametrize("incident", [every_url_changes, everything_is_purged_by_hand])
def test_an_emptied_cache_fills_as_fast_as_one_without_ttld(incident):
    site, alone = settled_site(), ModelSite(enforcing=False)
    alone.run(60)
    ttl_seconds = site.ttl_seconds
    for each in site, alone:
        incident(each)
    assert site.run(ttl_seconds).share("hit") > alone.run(ttl_seconds).share("hit") - 0.02
    assert min(site.run(5).share("hit") for _ in range(10)) > TARGET - 0.05
    assert site.run(30).share("hit") == pytest.approx(TARGET, abs=0.02)
    assert (site.health.stopped_reason, site.health.problems) == (None, [])


def add_a_crowd(site, factor):
    """They all want one object."""
    chance, usual = random.Random(4), site.keys
    site.keys = iter(
        lambda: next(usual) if chance.random() < 1 / factor else b"a.example/hot", None
    )
    site.rate *= factor


@pytest.mark.parametrize("policy", ["d-ttl", "f-ttl", "s-ttl", "l-ttl"])
@pytest.mark.parametrize("factor", [4, 10])
def test_a_flash_crowd_is_not_passed_on_to_the_origin(factor, policy):
    site = settled_site(ContentType(policy=policy, hit_rate=TARGET))
    usual_misses, usual_keys = site.run(20)["miss"], site.keys
    add_a_crowd(site, factor)
    assert site.run(20)["miss"] < 1.15 * usual_misses
    assert site.health.spared_origins == 0
    site.keys, site.rate = usual_keys, RATE
    site.run(20)
    assert site.run(20).share("hit") == pytest.approx(TARGET, abs=0.025)


def test_a_flash_crowd_does_not_hurry_the_start_of_purging():
    site, calm = ModelSite(d_ttl(0.8)), ModelSite(d_ttl(0.8))
    for each in site, calm:
        assert each.run(10)["purges"] == 0
    add_a_crowd(site, 4)
    assert site.run(30)["miss"] < 1.1 * calm.run(30)["miss"]


def test_more_of_the_same_traffic_is_followed():
    site = settled_site()
    site.rate = 4 * RATE
    site.run(15)
    assert site.run(10).share("hit") == pytest.approx(TARGET, abs=0.02)


@pytest.mark.parametrize("lost_share", [0.1, 0.5])
def test_lost_lines_neither_stop_purging_nor_cost_hits(lost_share):
    site, chance = settled_site(), random.Random(5)
    site.line_for = lambda key, fields: None if chance.random() < lost_share else (0, fields)
    site.run(30)
    tally = site.run(200)
    assert tally.share("hit") > TARGET - 0.01
    assert tally["purges"] > 1000
    assert (site.health.stopped_reason, site.health.problems) == (None, [])


@pytest.mark.parametrize("logs_duration", [False, True])
@pytest.mark.parametrize("download_seconds", [2, 8, 40])
def test_slow_downloads_are_not_a_wrong_key(download_seconds, logs_duration):
    site = ModelSite()
    duration = {"duration_ms": 1000 * download_seconds} if logs_duration else {}
    site.size_of = lambda key: 50_000 * download_seconds
    site.line_for = lambda key, fields: (download_seconds, fields | duration)
    site.run(max(200, 10 * download_seconds))
    assert (site.health.stopped_reason, site.health.problems) == (None, [])
    assert site.run(20)["purges"] > 500


@pytest.mark.parametrize("download_seconds", [3, 10])
def test_the_target_is_met_when_downloads_outlast_the_ttl(download_seconds):
    site = ModelSite(d_ttl(0.5))
    duration = {"duration_ms": 1000 * download_seconds}
    site.line_for = lambda key, fields: (download_seconds, fields | duration)
    site.run(300)
    assert site.run(200).share("hit") == pytest.approx(0.5, abs=0.01)
    assert site.ttl_seconds < download_seconds


def test_a_late_sender_is_not_a_wrong_key():
    site = settled_site(keys=zipf_keys(hosts=(b"prompt", b"late")))
    site.line_for = lambda key, fields: (
        (100, fields | {"logged_seconds": site.seconds}) if host_of(key) == b"late" else (0, fields)
    )
    site.run(250)
    assert (site.health.stopped_reason, site.health.problems) == (None, [])


def test_a_wrong_key_stops_its_type():
    site = ModelSite()
    site.purge_finds = lambda key: False
    site.run(60)
    assert "purged keys keep logging HIT" in site.health.stopped_reason


@pytest.mark.parametrize("hosts", [2, 20])
def test_a_key_that_is_wrong_for_one_host_is_named_and_the_rest_goes_on(hosts, caplog):
    site = ModelSite(keys=zipf_keys(hosts=[b"%d.example" % number for number in range(hosts)]))
    site.purge_finds = lambda key: host_of(key) != b"1.example"
    site.run(120)
    [problem] = site.health.problems
    assert "after each purge, at 1.example. The key or the zone is wrong" in problem.text
    assert caplog.text.count(problem.text) == 1
    assert site.health.enforcing
