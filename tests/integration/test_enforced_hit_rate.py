"""Real proxies reach their target, by their own response headers, and hold what ttld predicts."""

from functools import partial

import pytest

from tests.integration.enforced_site import (
    RATE,
    TARGET,
    enforced_site,
    site_traffic,
)
from tests.integration.proxies import Nginx, Varnish
from tests.integration.side_by_side import side_by_side
from tests.support import wait_until

SETTLING_RESPONSES = 25 * RATE
MEASURED_RESPONSES = 20 * RATE


def settle(site):
    clients = site.serve(SETTLING_RESPONSES + MEASURED_RESPONSES)
    assert site.daemon.metric("ttld_enforcing") == 1
    return clients


def assert_on_target(clients, story):
    hit_rate = clients.hit_rate(SETTLING_RESPONSES)
    clients.report(f"{story}: hit rate {hit_rate:.3f}")
    assert hit_rate == pytest.approx(TARGET, rel=0.02)


def from_a_cold_start(folder, make_proxy, policy):
    with enforced_site(folder, make_proxy, [{"policy": policy, "hit_rate": TARGET}]) as site:
        clients = settle(site)
        site.wait_until_it_holds_what_ttld_says()
        assert site.daemon.metric("ttld_purges_total", result="failed") == 0
        assert_on_target(clients, f"{site.proxy.name}, {policy}")


COLD_STARTS = {
    "nginx d-ttl": (from_a_cold_start, Nginx, "d-ttl"),
    "nginx f-ttl over TCP": (from_a_cold_start, partial(Nginx, purge_over_tcp=True), "f-ttl"),
    "varnish d-ttl over TCP": (from_a_cold_start, partial(Varnish, purge_over_tcp=True), "d-ttl"),
    "varnish f-ttl": (from_a_cold_start, Varnish, "f-ttl"),
}
test_the_proxy_settles_on_target_within_25_seconds = side_by_side(
    COLD_STARTS, in_every_run=["nginx d-ttl", "varnish f-ttl"]
)


def with_short_max_ages(folder, make_proxy):
    def shorten(request):
        is_short = request.url.startswith("/photo")
        return request._replace(url=request.url + "&max_age=1") if is_short else request

    with enforced_site(folder, make_proxy, [{"policy": "d-ttl", "hit_rate": TARGET}]) as site:
        site.traffic = map(shorten, site_traffic())
        clients = settle(site)
        # The simulated cache had to aim higher, to make up for what the origin let expire.
        assert site.daemon.metric("ttld_object_hit_ratio") > TARGET
        assert_on_target(clients, f"{site.proxy.name}, short max-age")


def under_s_ttl(folder):
    with enforced_site(folder, Nginx, [{"policy": "s-ttl", "hit_rate": TARGET}]) as site:
        clients = settle(site)
        site.wait_until_it_holds_what_ttld_says()
        predicted = pytest.approx(site.daemon.metric("ttld_cache_size_bytes"), rel=0.05)
        # Variants of one key have one size, and ttld counts the key once.
        wait_until(lambda: sum(dict(site.proxy.held()).values()) == predicted, "the bytes to agree")
        assert_on_target(clients, "nginx, s-ttl")


OTHER_STORIES = {
    "nginx, short max-age": (with_short_max_ages, Nginx),
    "varnish, short max-age": (with_short_max_ages, Varnish),
    "nginx, s-ttl": (under_s_ttl,),
}
test_it_also_gets_there = side_by_side(OTHER_STORIES, in_every_run=["nginx, short max-age"])
