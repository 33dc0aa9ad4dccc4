"""A small simulated proxy writes the cache status, so the truth is known."""

import random
from collections import OrderedDict

import pytest

from ttld.base.batch import Batch
from ttld.offline.plan.never_kept import NeverKept


def proxy_log(is_kept, room=10**9, seconds_apart=0.2, requests=20_000):
    """The batch, and its repeat requests for what the proxy never keeps."""
    draw, batch = random.Random(1), Batch()
    held, seen, lost = OrderedDict(), set(), 0
    for number in range(requests):
        key = int(1000 * draw.random() ** 3)
        batch.append(number * seconds_apart, b"%d" % key, 100, proxy_hit=key in held)
        lost += key in seen and not is_kept(key)
        seen.add(key)
        if is_kept(key):
            held[key] = held.pop(key, None)
            if len(held) > room:
                held.popitem(last=False)
    return batch, lost


def counts_of(batch, max_keys=10**6):
    finder = NeverKept(1, max_keys)
    finder.process(batch)
    return finder.counts(0)


@pytest.mark.parametrize("seconds_apart", [0.005, 0.2, 30])
def test_repeated_misses_give_away_what_is_never_kept(seconds_apart):
    batch, lost = proxy_log(lambda key: key % 10 >= 3, seconds_apart=seconds_apart)
    requests, size_bytes, _ = counts_of(batch)

    assert 0.97 * lost < requests <= lost
    assert size_bytes == 100 * requests


@pytest.mark.parametrize("room", [10, 100, 10**9])
def test_a_cache_that_is_merely_small_is_not_blamed(room):
    batch, _ = proxy_log(lambda key: True, room)

    assert counts_of(batch)[0] < 0.002 * len(batch)


def test_a_proxy_that_keeps_nothing_is_noticed():
    batch, lost = proxy_log(lambda key: False)

    assert 0.5 * lost < counts_of(batch)[0] <= lost


def test_a_rush_for_an_object_on_its_way_is_no_sign():
    batch = Batch()
    for number in range(100):
        batch.append(number / 100, b"new", 100, proxy_hit=False)

    assert counts_of(batch)[0] == 0


def test_a_late_hit_clears_a_key():
    batch = Batch()
    for second in range(30):
        batch.append(second, b"key", 100, proxy_hit=False)
    assert counts_of(batch)[0] == 29

    batch.append(30, b"key", 100, proxy_hit=True)
    assert counts_of(batch)[:2] == (0, 0)


def test_the_logs_own_word_is_taken_at_once():
    batch = Batch()
    for second in range(2):
        batch.append(second, b"private", 100, stored=False)
    for second in range(2, 30):
        batch.append(second, b"brief", 7, cache_state="expired")

    assert counts_of(batch) == (1, 100, 28)
