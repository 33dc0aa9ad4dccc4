"""Enforcement on real proxies never makes an incident worse, by what their clients get."""

import itertools
import math
import random
import time
from functools import partial

import pytest

from tests.integration.crowd import Crowd
from tests.integration.enforced_site import TARGET, enforced_site, wait_patiently
from tests.integration.origin import ANSWERS_503, DIES, HANGS, Origin
from tests.integration.proxies import HOST, OTHER_HOST, Nginx, Varnish
from tests.integration.side_by_side import side_by_side

RATE = 300
# An outage freezes the cache as it is at one moment. At this rate the default step swings that
# moment's hit rate by some three points, which would hide what the brake does.
D_TTL = [{"policy": "d-ttl", "hit_rate": TARGET, "step": 0.004, "initial_ttl": 2.2}]


def zipf_requests(objects, hosts=(HOST,), query=lambda number: ""):
    chance = random.Random(1)
    weights = list(itertools.accumulate((rank + 1) ** -0.92 for rank in range(objects)))
    while True:
        [number] = chance.choices(range(objects), cum_weights=weights)
        yield chance.choice(hosts), f"/{number}{query(number)}"


def an_origin_fails(folder, make_proxy, fault, hosts):
    requests = zipf_requests(2000) if len(hosts) == 1 else zipf_requests(1200, (HOST, HOST, *hosts))
    with (
        Origin() as other,
        enforced_site(folder, partial(make_proxy, other_origin=other), D_TTL) as site,
        Crowd(site.proxy, requests, RATE) as crowd,
    ):
        wait_patiently(lambda: site.daemon.metric("ttld_enforcing"), "purging to start")
        crowd.send(2000)
        began = time.monotonic()
        before = crowd.send(4000)
        one_ttl = 4000 / (time.monotonic() - began) * site.daemon.metric("ttld_ttl_seconds")
        purged = site.daemon.metric("ttld_purges_total")
        if fault == HANGS:
            crowd.most_waiting = math.inf
        site.proxy.origin.fail(fault)
        outage = [crowd.send(5 * one_ttl) for _ in range(2)]
        crowd.send(RATE)  # so that every hit among those has its answer
        scrape, page = site.daemon.scrape(), site.daemon.request("/status.json")[1]
        failed = [crowd.share("failed", half, HOST) for half in outage]
        site.proxy.origin.recover()
        crowd.most_waiting = 32
        crowd.send(9 * one_ttl)
        after = crowd.send(2500)
        crowd.send(RATE / 2)
        missed, hit_rate = crowd.share("miss", before, HOST), crowd.share("hit", after)
        print(
            f"{site.proxy.name}, one of {len(hosts)} {fault}: {missed:.3f} missed before, "
            f"{failed[0]:.3f} and {failed[1]:.3f} failed, hit rate {hit_rate:.3f} after; "
            f"{scrape('ttld_purges_total') - purged:.0f} purges for all hosts in the outage",
            flush=True,
        )
        reasons = {"origin_failing", "origin_silent"} if fault == HANGS else {"origin_failing"}
        assert any(scrape("ttld_enforcement_paused", reason=each) for each in reasons)
        assert "All is well" not in page
        assert max(failed) < missed + 0.05
        assert hit_rate == pytest.approx(TARGET, rel=0.05)
        assert site.daemon.metric("ttld_enforcement_paused") == 0
        assert site.daemon.metric("ttld_enforcing") == 1


OUTAGES = {
    f"{make_proxy.name}: {which} {fault}": (an_origin_fails, make_proxy, fault, hosts)
    for make_proxy in (Nginx, Varnish)
    for fault in (DIES, HANGS, ANSWERS_503)
    for which, hosts in {"the origin": (HOST,), "one of two": (HOST, OTHER_HOST)}.items()
}
test_an_outage_fails_only_what_would_have_missed = side_by_side(
    OUTAGES,
    in_every_run=["varnish: the origin dies"],
)


def is_enforced_after_observing(folder, make_proxy):
    # To ttld's log these look like any other response, and the proxy stores none of them.
    requests = zipf_requests(300, query=lambda number: "?cookie=1" * (number >= 6))
    observed = [{"policy": "d-ttl", "hit_rate": 0.8}]
    with (
        enforced_site(folder, make_proxy, observed, enforces=False) as site,
        Crowd(site.proxy, requests, RATE) as crowd,
    ):
        crowd.send(3000)
        enforced = [{"policy": "d-ttl", "hit_rate": 0.65}]
        assert site.daemon.reload({"enforce": site.proxy.enforce, "content_types": enforced})
        place = crowd.send(4000)
        crowd.send(RATE / 2)
        assert crowd.share("hit", place) == pytest.approx(0.35, abs=0.03)
        assert site.daemon.metric("ttld_purges_total") == 0
        assert site.daemon.metric("ttld_enforcement_paused", reason="below_target")


def has_slow_downloads(folder, make_proxy):
    rate, download_seconds = 100, 3
    requests = zipf_requests(500, query=lambda number: "?size=200000")
    with (
        enforced_site(folder, make_proxy, [{"policy": "d-ttl", "hit_rate": 0.5}]) as site,
        Crowd(site.proxy, requests, rate, download_seconds) as crowd,
    ):
        wait_patiently(lambda: site.daemon.metric("ttld_enforcing"), "purging to start")
        crowd.send(30 * rate)
        place = crowd.send(40 * rate)
        crowd.send(rate)
        hit_rate, scrape = crowd.share("hit", place), site.daemon.scrape()
        print(f"{site.proxy.name}, slow downloads: hit rate {hit_rate:.3f}", flush=True)
        assert scrape("ttld_ttl_seconds") < download_seconds
        assert (scrape("ttld_enforcing"), scrape("ttld_enforcement_stopped")) == (1, 0)
        assert hit_rate == pytest.approx(0.5, rel=0.05)


FALSE_ALARMS = {
    f"{make_proxy.name} {story.__name__}": (story, make_proxy)
    for story in (has_slow_downloads, is_enforced_after_observing)
    for make_proxy in (Nginx, Varnish)
}
test_purging_follows_what_the_proxy_really_does = side_by_side(
    FALSE_ALARMS, in_every_run=["nginx is_enforced_after_observing"]
)
