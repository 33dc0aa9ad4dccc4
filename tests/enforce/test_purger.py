"""The enforcer against endpoints that misbehave."""

import asyncio
import time

import pytest

from tests.enforce.endpoint import (
    HANG,
    HANG_UP,
    Endpoint,
    FedEnforcer,
    numbered,
    until,
)

KEYS = numbered(600)


async def test_keys_are_pipelined_on_one_connection_and_counted_by_their_answer():
    statuses = {b"key-1": 404, b"key-2": 412}
    async with (
        Endpoint(lambda key: statuses.get(key, 200)) as endpoint,
        FedEnforcer(endpoint.settings()) as fed,
    ):
        fed.expire(b"/*", *KEYS)
        await fed.until_purges("purged", 598)
        assert fed.health.purges == {"purged": 598, "absent": 2, "failed": 0, "dropped": 1}
        assert (sorted(endpoint.keys), endpoint.connections) == (sorted(KEYS), 1)


async def test_a_proxy_that_closes_used_or_idle_connections_is_not_failing():
    async with (
        Endpoint(requests_a_connection=70) as endpoint,
        FedEnforcer(endpoint.settings()) as fed,
    ):
        fed.expire(*KEYS)
        await fed.until_purges("purged", 600)
        endpoint.hang_up()
        fed.expire(b"later", at_seconds=106)
        await fed.until_purges("purged", 601)
        assert fed.health.purges["failed"] == 0
        assert sorted(endpoint.keys) == sorted([*KEYS, b"later"])


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [(500, "answered 500"), (HANG, "did not answer within 0.3 s"), (HANG_UP, "closed")],
)
async def test_no_key_is_lost_while_the_endpoint_fails(answer, complaint, caplog):
    async with (
        Endpoint(lambda key: answer) as endpoint,
        FedEnforcer(endpoint.settings(timeout=0.3)) as fed,
    ):
        fed.expire(*KEYS)
        await until(lambda: complaint in caplog.text)
        assert complaint in fed.health.last_error
        fed.request(106, KEYS[-1])
        endpoint.answer = lambda key: 200
        await fed.until_purges("purged", 599)
        assert (fed.health.last_error, fed.health.purges["dropped"]) == (None, 0)
        assert set(endpoint.keys) == set(KEYS[:-1])


async def test_retries_of_a_refusing_endpoint_back_off():
    async with Endpoint() as endpoint:
        pass
    async with FedEnforcer(endpoint.settings()) as fed:
        began = time.monotonic()
        fed.expire(b"a")
        await fed.until_purges("failed", 4)
        assert time.monotonic() - began >= 0.1 + 0.2 + 0.4
        assert "Connection refused" in fed.health.last_error
        async with endpoint:
            await fed.until_purges("purged", 1)


@pytest.mark.parametrize("answer", [400, HANG_UP])
async def test_a_key_that_the_proxy_chokes_on_is_dropped_and_blocks_no_other(answer):
    async with (
        Endpoint(lambda key: answer if key == b"bad" else 200) as endpoint,
        FedEnforcer(endpoint.settings()) as fed,
    ):
        fed.expire(b"bad", *KEYS)
        await fed.until_purges("purged", 600)
        for round_number in range(1, 30):
            # With nothing but hits for a whole TTL, time after time, the origin would seem to hang.
            fed.expire(*numbered(3), at_seconds=100 + 6 * round_number, clock_hits=False)
            await fed.until_purges("purged", 600 + 3 * round_number)
        assert fed.health.purges["dropped"] == 1


async def test_the_rate_limit_counts_each_variant():
    async with Endpoint() as endpoint, FedEnforcer(endpoint.settings(max_rate=400)) as fed:
        fed.request(100, *KEYS[:150], vary=b"Accept-Encoding", encoding=b"br")
        await asyncio.sleep(0.2)  # idling saves up no allowance
        began = time.monotonic()
        fed.expire(*KEYS[:150], vary=b"Accept-Encoding", encoding=b"gzip")
        await fed.until_purges("purged", 150)
        assert len(endpoint.keys) == 300
        assert time.monotonic() - began >= 300 / 400 - 0.15


async def test_a_reload_moves_the_queue_to_the_new_address():
    async with Endpoint(lambda key: 500) as old, Endpoint() as new:
        fed = FedEnforcer(old.settings())
        async with fed:
            fed.expire(b"a")
            await fed.until_purges("failed", 1)
            fed.enforcer.reconfigure(new.settings(), fed.content_types)
            await fed.until_purges("purged", 1)
            assert new.keys == [b"a"]


async def test_a_reload_ends_the_wait_of_a_low_rate_limit():
    async with Endpoint() as endpoint, FedEnforcer(endpoint.settings(max_rate=1)) as fed:
        for encoding in numbered(16):
            fed.request(100, b"a", b"b", b"c", vary=b"Accept-Encoding", encoding=encoding)
        fed.expire()
        await fed.until_purges("purged", 1)
        fed.enforcer.reconfigure(endpoint.settings(), fed.content_types)
        async with asyncio.timeout(10):
            await fed.until_purges("purged", 3)


@pytest.mark.parametrize("status", [421, 500])
async def test_a_zone_that_is_refused_is_named_and_holds_up_no_other(status, caplog):
    async with (
        Endpoint(lambda key: status if key.startswith(b"video") else 200) as endpoint,
        FedEnforcer(endpoint.settings()) as fed,
    ):
        for key in KEYS[:100]:
            fed.request(100, key, zone=b"pages")
            fed.request(100, b"video" + key, zone=b"video")
        fed.expire()
        await fed.until_purges("purged", 100)
        await until(lambda: fed.health.problems)
        fed.request(107, b"clock")
        [problem] = fed.health.problems
        assert f"refuses the purges of the zone video: it answers {status}" in problem.text
        assert problem.text in caplog.text


async def test_one_refused_key_is_not_a_failing_endpoint(caplog):
    async with (
        Endpoint(lambda key: 500 if key == b"bad" else 200) as endpoint,
        FedEnforcer(endpoint.settings()) as fed,
    ):
        fed.expire(b"good")
        await fed.until_purges("purged", 1)
        fed.expire(b"bad", at_seconds=106)
        await fed.until_purges("dropped", 1)
        assert (fed.health.last_error, caplog.text) == (None, "")
