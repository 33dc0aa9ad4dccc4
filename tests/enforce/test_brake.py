"""An origin's objects stay while it could not send them again."""

import itertools
import random

import pytest

from tests.enforce.model_site import (
    HANGS,
    RATE,
    TARGET,
    ModelSite,
    host_of,
    settled_site,
    zipf_keys,
)
from ttld.config.settings import ContentType

pytestmark = pytest.mark.slow

A, B = b"a.example", b"b.example"
FAULTS = {
    502: "origin_failing",
    503: "origin_failing",
    429: "origin_failing",
    HANGS: "origin_silent",
}


def of_host(host):
    return lambda key: host_of(key) == host


@pytest.mark.parametrize("hosts", [(A,), (A, B)], ids=["the only origin", "one of two"])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("policy", ["d-ttl", "f-ttl"])
def test_an_outage_fails_only_the_requests_that_were_misses(policy, fault, hosts, caplog):
    site = settled_site(ContentType(policy=policy, hit_rate=TARGET), keys=zipf_keys(hosts=hosts))
    before, ttl_seconds = site.run(20, of_host(A)), site.ttl_seconds
    site.broken[A] = fault
    assert site.run(10 * ttl_seconds, of_host(A)).share("failed") < before.share("miss") + 0.04
    assert (site.type_health.pauses, site.type_health.status) == ([FAULTS[fault]], "off_target")
    assert site.health.spared_origin_names == ["a.example"]
    assert f"paused ({FAULTS[fault]}) for a.example" in caplog.text
    if hosts == (A,):
        assert site.ttl_seconds > 0.7 * ttl_seconds
        assert not site.health.enforcing
    else:
        assert site.run(5, of_host(B))["purges"] > 50

    site.broken.clear()
    purges = [site.run(1)["purges"] for _ in range(round(10 * ttl_seconds))]
    assert max(purges) < 2.5 * before.share("miss") * RATE
    assert site.run(20).share("hit") == pytest.approx(TARGET, abs=0.02)
    assert (site.type_health.pauses, site.type_health.status) == ([], "tracking")


def test_a_hang_that_outlasts_all_patience_loses_few_objects():
    site = settled_site()
    site.rate = 20
    site.run(100)
    site.broken[A] = HANGS
    held = len(site.held)
    site.run(700)
    assert len(site.held) > held - 3 * 64


def test_enforcement_that_starts_in_a_hang_loses_only_its_overdraft():
    hosts = [b"%d.example" % number for number in range(100)]
    site = ModelSite(keys=zipf_keys(hosts=hosts), enforcing=False)
    site.run(60)
    site.broken = dict.fromkeys(hosts, HANGS)
    site.enforce()
    assert 0 < site.run(60)["purges"] <= 64


def test_many_small_hosts_on_one_hanging_origin_are_spared_together():
    hosts = [b"%d.example" % number for number in range(2500)]
    site = settled_site(keys=zipf_keys(hosts=hosts))
    site.broken = dict.fromkeys(hosts, HANGS)
    assert site.run(40)["purges"] < 40
    assert site.type_health.pauses == ["origin_silent"]


def test_upstreams_behind_one_host_have_their_own_accounts():
    site = ModelSite(keys=(b"http://" + key for key in zipf_keys(hosts=(b"one", b"two"))))
    site.run(60)
    site.line_for = lambda key, fields: (
        None if key.startswith(b"http://one") and fields["cache_state"] == "miss" else (0, fields)
    )
    site.run(10)
    assert site.health.spared_origin_names == ["http: (upstream one)"]


def test_stale_copies_that_are_served_again_and_again_are_a_failure():
    site = settled_site(keys=zipf_keys(hosts=(A, B)))
    site.line_for = lambda key, fields: (
        0,
        {"cache_state": "stale"} if host_of(key) == A else fields,
    )
    site.run(1)
    assert site.run(10, of_host(A))["purges"] == 0
    assert site.type_health.pauses == ["origin_failing"]


def background_updates():
    """A key's copy is stale for one request in each three seconds."""
    site, refreshed = settled_site(), {}

    def line_for(key, fields):
        if fields["cache_state"] == "hit" and site.seconds - refreshed.get(key, 0) > 3:
            refreshed[key] = site.seconds
            return 0, {"cache_state": "stale"}
        return 0, fields

    site.line_for = line_for
    return site


def with_errors(is_error, **error):
    site = settled_site()
    failed = {"cache_state": "miss", "status": 500, "counted": False} | error
    site.line_for = lambda key, fields: (0, failed if is_error(key, fields) else fields)
    return site


def now_and_then(share):
    chance = random.Random(3)
    return lambda key, fields: fields["cache_state"] == "miss" and chance.random() < share


NO_OUTAGES = {
    "background updates": background_updates,
    "one broken URL": lambda: with_errors(lambda key, _: key == A + b"/0"),
    "a few errors": lambda: with_errors(now_and_then(0.01)),
    "missing pages": lambda: with_errors(now_and_then(0.3), status=404),
    "hasty clients": lambda: with_errors(now_and_then(0.3), status=499, duration_ms=40),
    "errors that bypass the cache": lambda: with_errors(now_and_then(0.3), cache_state="pass"),
}


@pytest.mark.parametrize("name", NO_OUTAGES)
def test_these_are_no_outage(name):
    site = NO_OUTAGES[name]()
    assert not any(site.run(1)["purges"] == 0 or site.health.spared_origins for _ in range(30))


def test_a_cache_that_holds_everything_is_still_brought_to_its_target():
    site = ModelSite(keys=zipf_keys(objects=1000), enforcing=False)
    site.held = {A + b"/%d" % number: 0 for number in range(1000)}
    site.enforce()
    assert site.run(25).share("hit") > site.run(25).share("hit") < TARGET + 0.05
    assert site.run(20).share("hit") == pytest.approx(TARGET, abs=0.02)


@pytest.mark.parametrize("fault", [None, 502])
def test_a_host_that_is_no_longer_asked_for_is_purged_in_the_end(fault):
    site = settled_site(keys=zipf_keys(hosts=(A, B)))
    site.broken[A] = fault
    site.run(5)
    site.keys, site.rate = zipf_keys(hosts=(B,)), 30
    site.run(340)
    assert not any(map(of_host(A), site.held))
    assert site.health.spared_origins == 0


def test_hosts_past_the_limit_share_accounts_and_are_still_purged():
    site = ModelSite(ContentType(policy="fixed", ttl=1))
    site.keys, site.rate = (b"%d.example/" % number for number in itertools.count()), 5000
    site.run(6)
    assert len(site.held) < 1.3 * site.rate
    site.broken = {b"%d.example" % number: 502 for number in range(30_000, 50_000)}
    site.run(2)
    assert site.health.spared_origins == 64


def test_a_proxy_that_stores_what_its_log_calls_unstored_is_still_purged():
    """As nginx does under `proxy_ignore_headers Cache-Control`."""
    site = settled_site()
    site.line_for = lambda key, fields: (0, fields | {"stored": False})
    site.run(20)
    assert site.run(20).share("hit") == pytest.approx(TARGET, abs=0.02)


def test_a_hang_that_holds_up_every_client_for_a_ttl_loses_no_objects():
    site = settled_site()
    site.broken[A] = HANGS
    site.seconds += site.ttl_seconds
    site.rate = 20
    assert site.run(10)["purges"] < 10


@pytest.mark.parametrize("objects", [150, 250])
def test_a_catalogue_that_is_wholly_cached_before_purging_starts_is_no_silent_origin(objects):
    chance = random.Random(6)
    keys = iter(lambda: A + b"/%d" % chance.randrange(objects), None)
    site = ModelSite(ContentType(policy="fixed", ttl=20), keys=keys)
    assert site.run(15)["miss"] == objects
    assert site.health.spared_origins == 0
    site.enforce(ContentType(policy="d-ttl", hit_rate=TARGET))
    site.run(40)
    assert site.run(20).share("hit") == pytest.approx(TARGET, abs=0.04)
