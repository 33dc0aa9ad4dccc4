"""When the enforcer purges, waits and gives up."""

import asyncio
import itertools
import random
import time

import msgspec
import pytest

from tests.enforce.endpoint import FIXED_TTL, Endpoint, FedEnforcer, numbered, until
from tests.enforce.model_site import settled_site
from ttld.config.settings import ContentType, Enforce
from ttld.enforce import EnforcerState

UNUSED_ENDPOINT = Enforce(proxy="nginx", address="unix:/nonexistent/purge.sock")


def test_purging_starts_when_the_loop_reaches_its_target_and_clears_its_debt():
    fed = FedEnforcer(UNUSED_ENDPOINT, ContentType(policy="d-ttl", hit_rate=0.6))
    chance, outcomes, debts = random.Random(1), [], []
    while not fed.health.enforcing:
        fed.request(len(outcomes) / 100, b"%d" % chance.randrange(500), proxy_hit=True)
        outcomes.append(fed.controller.figures()["default"].hits)
        debts.append(fed.controller.save().caches["default"].loop["debt"])
    assert (outcomes[-1] - outcomes[-301]) / 300 > 0.57
    assert fed.health.queue_keys > 0
    assert debts[-2] > 50
    assert debts[-1] == 0


def test_a_target_that_the_proxy_cannot_reach_is_never_enforced():
    fed = FedEnforcer(UNUSED_ENDPOINT, ContentType(hit_rate=0.6))
    for number in range(5000):
        fed.request(number / 100, b"%d" % (number % 50), proxy_hit=number % 2 == 0)
        assert not fed.health.enforcing


@pytest.mark.parametrize(
    ("pause_seconds", "silence_seconds", "is_held"),
    [(0.01, 9, False), (0.01, 11, True), (1, 90, False), (1, 110, True)],
)
def test_a_silence_holds_purges_for_one_ttl(pause_seconds, silence_seconds, is_held):
    fed = FedEnforcer(UNUSED_ENDPOINT)
    for number in range(1000):
        fed.request(number * pause_seconds, b"a")
    assert fed.health.enforcing
    resumed = 999 * pause_seconds + silence_seconds
    for seconds, expected in (0, not is_held), (4.9, not is_held), (5.1, True):
        fed.request(resumed + seconds, b"a")
        assert bool(fed.health.enforcing) == expected


async def test_after_a_restart_only_keys_that_stay_away_for_one_ttl_are_purged():
    async with Endpoint() as endpoint:
        before = FedEnforcer(endpoint.settings())
        before.expire(b"queued")
        before.request(105, b"hot", b"cold")
        chunk, _ = before.enforcer.export_keys(0, 100)
        state = msgspec.json.encode(before.enforcer.save())

        new_type = msgspec.structs.replace(FIXED_TTL, name="new")
        async with FedEnforcer(endpoint.settings(), new_type, FIXED_TTL) as after:
            after.enforcer.restore(msgspec.json.decode(state, type=EnforcerState))
            after.enforcer.import_keys(chunk)
            assert after.health.queue_keys == 1
            after.request(111, b"clock", content_type=1)
            await asyncio.sleep(0.05)
            after.request(115, b"hot", b"clock", content_type=1)
            await asyncio.sleep(0.05)
            assert endpoint.keys == []
            after.request(116, b"clock", content_type=1)
            await after.until_purges("purged", 2)
            assert (sorted(endpoint.keys), after.health.queue_keys) == ([b"cold", b"queued"], 0)


async def test_a_type_that_is_left_to_the_proxy_is_never_purged():
    left = msgspec.structs.replace(FIXED_TTL, name="left", enforce=False)
    async with Endpoint() as endpoint, FedEnforcer(endpoint.settings(), FIXED_TTL, left) as fed:
        fed.request(100, b"moves")
        fed.request(100, b"left", b"moves", content_type=1)
        fed.expire(b"enforced")
        await fed.until_purges("purged", 1)
        assert (endpoint.keys, fed.health.enforcing) == ([b"enforced"], ["default"])


async def test_purged_keys_that_keep_hitting_stop_their_type_until_a_reload(caplog):
    other = msgspec.structs.replace(FIXED_TTL, name="other")
    async with Endpoint() as endpoint, FedEnforcer(endpoint.settings(), FIXED_TTL, other) as fed:
        for run in 1, 2, 3:
            fed.expire(*numbered(100), at_seconds=58 + 14 * run, proxy_hit=run > 1)
            await fed.until_purges("purged", 100 * run)
        fed.request(114, *numbered(100), proxy_hit=True)
        assert "default: purged keys keep logging HIT" in fed.health.stopped_reason
        assert "proxy_cache_key" in caplog.text
        assert "key-" not in caplog.text
        assert fed.health.enforcing == ["other"]
        assert not fed.controller.caches["default"].learns_from_proxy

        fed.expire(b"while-stopped", at_seconds=115)
        fed.enforcer.reconfigure(endpoint.settings(), fed.content_types)
        assert fed.health.stopped_reason is None
        assert fed.controller.caches["default"].learns_from_proxy
        fed.expire(b"after-reload", at_seconds=121)
        await until(lambda: b"after-reload" in endpoint.keys)
        assert b"while-stopped" not in endpoint.keys


@pytest.mark.parametrize(
    ("proxy", "proxy_hit", "reason"),
    [
        ("nginx", None, "no purge has found its object"),
        ("varnish", False, "no key in the log has a form"),
    ],
)
async def test_wrong_keys_are_noticed_without_a_hit(proxy, proxy_hit, reason):
    async with (
        Endpoint(lambda key: 404) as endpoint,
        FedEnforcer(endpoint.settings(proxy=proxy)) as fed,
    ):
        fed.expire(*(b"/" + key for key in numbered(1000)), proxy_hit=proxy_hit)
        await until(lambda: sum(fed.health.purges.values()) == 1000)
        fed.request(106, b"clock")
        assert reason in fed.health.stopped_reason


async def test_objects_that_the_proxy_evicted_itself_are_no_reason_to_stop():
    async with Endpoint(lambda key: 404) as endpoint, FedEnforcer(endpoint.settings()) as fed:
        fed.expire(*numbered(1000), proxy_hit=False)
        await fed.until_purges("absent", 1000)
        fed.request(114, *numbered(1000), proxy_hit=False)
        assert fed.health.enforcing


async def test_the_hits_in_a_backlog_are_no_reason_to_stop():
    an_hour_ago = int(time.time()) - 3600
    async with Endpoint() as endpoint, FedEnforcer(endpoint.settings()) as fed:
        for run in range(1, 5):
            fed.expire(*numbered(15), at_seconds=an_hour_ago + 14 * run, proxy_hit=True)
            await fed.until_purges("purged", 15 * run)
        assert (fed.health.stopped_reason, fed.health.hits_after_purge) == (None, 0)


def test_only_an_enforced_type_learns_from_the_proxy():
    fed = FedEnforcer(UNUSED_ENDPOINT)
    cache = fed.controller.caches["default"]
    assert cache.learns_from_proxy
    fed.enforcer.reconfigure(UNUSED_ENDPOINT, [msgspec.structs.replace(FIXED_TTL, enforce=False)])
    assert not cache.learns_from_proxy
    fed.enforcer.reconfigure(UNUSED_ENDPOINT, [FIXED_TTL])
    assert cache.learns_from_proxy
    fed.enforcer.close()
    assert not cache.learns_from_proxy


def test_after_a_restart_each_key_waits_for_its_own_ttl():
    s_ttl = ContentType(policy="s-ttl", hit_rate=0.6)
    site = settled_site(s_ttl)
    site.size_of = lambda key: 20 if key.startswith(b"small") else 1000
    site.keys = itertools.chain([b"small.example/"] * 2, site.keys)
    site.run(1)
    typical_seconds = site.ttl_seconds

    # It is requested again just before ttld is back, unseen, and has 50 times the typical TTL.
    before, site.enforcer = site.enforcer, None
    site.seconds += 55 * typical_seconds
    site.enforce()
    site.enforcer.restore(before.save())
    site.enforcer.import_keys(before.export_keys(0, 10**6)[0])
    site.run(0.5 * typical_seconds)
    assert site.type_health.pauses == ["log_gap"]
    assert site.run(10 * typical_seconds)["purges"] > 1000
    assert b"small.example/" in site.held
    site.run(50 * typical_seconds)
    assert b"small.example/" not in site.held
