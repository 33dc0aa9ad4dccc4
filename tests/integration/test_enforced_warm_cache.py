"""ttld comes to a cache that is already full, with the right key or a wrong one."""

from functools import partial

from tests.integration.enforced_site import (
    RATE,
    TARGET,
    enforced_site,
    url_of,
)
from tests.integration.proxies import Nginx, Varnish
from tests.integration.side_by_side import side_by_side

CONTENT_TYPES = [{"hit_rate": TARGET}]
WARM_OBJECTS = 800
WINDOW = 3000
CUSTOM_KEY = "$scheme$host$uri$is_args$args|$cookie_never_set"
REWRITES_AND_HASHES_MORE = """
    sub vcl_recv {
        set req.url = "/v2" + req.url;
        set req.http.X-Forwarded-Proto = "https";
        return (hash);
    }
    sub vcl_hash { hash_data(req.http.X-Forwarded-Proto); }
    sub vcl_backend_fetch { set bereq.url = regsub(bereq.url, "^/v2", ""); }
    sub vcl_purge { return (synth(403)); }
"""
# As docs/varnish.md has them.
EDITS_FOR_THE_HASH = {
    "return (purge);": """
        set req.http.X-Forwarded-Proto = regsub(req.http.host, "@.*", "");
        set req.http.host = regsub(req.http.host, "^[^@]*@", "");
        return (purge);
    """,
    '"ttld: " +': '"ttld: " + req.http.X-Forwarded-Proto + "@" +',
}


def fill(proxy):
    for number in range(WARM_OBJECTS):
        proxy.get(url_of(number), {"Accept-Encoding": "gzip, br"})


def comes_down_to_the_target(folder, make_proxy):
    with enforced_site(folder, make_proxy, CONTENT_TYPES, prepare=fill) as site:
        clients = site.serve(7 * WINDOW)
        rates = [clients.hit_rate(start, start + WINDOW) for start in range(0, 6 * WINDOW, RATE)]
        last_rate = clients.hit_rate(5 * WINDOW)
        assert clients.hit_rate(0, RATE) > 0.8, "the cache was kept"
        assert site.daemon.metric("ttld_enforcing") == 1
        clients.report(f"lowest rate {min(rates):.3f}, last {last_rate:.3f}")
        assert min(rates) >= 0.95 * TARGET
        # Each warm object that is first asked for this late is still one more hit.
        assert last_rate < 1.04 * TARGET


def is_noticed(folder, make_proxy, advice):
    with enforced_site(folder, make_proxy, CONTENT_TYPES) as site:
        site.serve_until(lambda: site.daemon.metric("ttld_enforcement_stopped"), "ttld to stop")
        assert "purged keys keep logging HIT" in site.daemon.log
        assert advice in site.daemon.log
        site.serve(RATE)
        purges = site.daemon.metric("ttld_purges_total")
        site.serve(3 * RATE)
        assert site.daemon.metric("ttld_purges_total") == purges
        assert site.daemon.metric("ttld_enforcing") == 0


def purges_go_to_the_port_for_clients(folder, make_proxy):
    with enforced_site(folder, make_proxy, CONTENT_TYPES, enforces=False) as site:
        enforce = site.proxy.enforce | {"address": f"tcp://127.0.0.1:{site.proxy.port}"}
        assert site.daemon.reload({"enforce": enforce, "content_types": CONTENT_TYPES})
        site.serve_until(lambda: site.daemon.metric("ttld_enforcement_stopped"), "ttld to stop")
        print(f"stopped after {site.daemon.metric('ttld_purges_total'):.0f} purges", flush=True)
        assert "not the one for clients" in site.daemon.log


WARM_CACHES = {
    "nginx's default key": (comes_down_to_the_target, Nginx),
    "nginx with its own key": (comes_down_to_the_target, partial(Nginx, cache_key=CUSTOM_KEY)),
    "varnish with its own VCL": (
        comes_down_to_the_target,
        partial(Varnish, own_vcl=REWRITES_AND_HASHES_MORE, vcl_edits=EDITS_FOR_THE_HASH),
    ),
}
test_a_warm_cache_is_kept_and_comes_down_to_the_target = side_by_side(
    WARM_CACHES, in_every_run=["nginx's default key"]
)

MISTAKES = {
    "nginx key": (is_noticed, partial(Nginx, logged_key="$host$request_uri"), "proxy_cache_key"),
    "nginx zone": (is_noticed, partial(Nginx, purged_zone="spare"), "the zone"),
    "varnish hash": (is_noticed, partial(Varnish, own_vcl=REWRITES_AND_HASHES_MORE), "vcl_hash"),
    "nginx address": (purges_go_to_the_port_for_clients, Nginx),
    "varnish address": (purges_go_to_the_port_for_clients, Varnish),
}
test_a_wrong_key_or_zone_is_noticed_and_named = side_by_side(
    MISTAKES, in_every_run=["nginx key", "varnish hash", "nginx address"]
)
