"""Traffic that is meant to mislead a cache that learns. Each gives times and object numbers."""

import numpy as np

from tests.control.traffic import popularity
from ttld.base.batch import Batch

REQUESTS, OBJECTS, RATE = 500_000, 20_000, 50


def _times(chance):
    return np.cumsum(chance.exponential(1 / RATE, REQUESTS))


def _zipf(chance):
    return chance.choice(OBJECTS, REQUESTS, p=popularity(OBJECTS, 0.8))


def popularity_that_changes_at_once(chance):
    era = np.arange(REQUESTS) * 5 // REQUESTS
    return _times(chance), np.array([chance.permutation(OBJECTS) for _ in range(5)])[
        era, _zipf(chance)
    ]


def a_crawler(chance):
    is_crawling = (np.arange(REQUESTS) // 50_000 % 2 == 1) & (chance.random(REQUESTS) < 0.7)
    return _times(chance), np.where(is_crawling, OBJECTS + np.arange(REQUESTS), _zipf(chance))


def live_video(chance):
    """Twenty channels, each with a new segment every 4 s, which viewers fetch a little later."""
    times = _times(chance)
    segments = ((times + 1000 - chance.exponential(20, REQUESTS)) // 4).astype(int)
    return times, segments * 20 + chance.choice(20, REQUESTS, p=popularity(20, 0.8))


def objects_asked_for_twice(chance):
    first = _times(chance)[::2]
    times = np.concatenate([first, first + chance.exponential(120, len(first))])
    order = np.argsort(times)
    return times[order], order % len(first)


def uniform_popularity(chance):
    return _times(chance), chance.integers(OBJECTS, size=REQUESTS)


def a_loop(chance):
    return _times(chance), np.arange(REQUESTS) % OBJECTS


def a_silent_day(chance):
    return _times(chance) + 86_400 * (np.arange(REQUESTS) > REQUESTS // 2), _zipf(chance)


def a_tenfold_change_of_rate(chance):
    slowing = np.repeat([1, 10, 1, 0.1, 1], REQUESTS // 5)
    return np.cumsum(chance.exponential(1 / RATE, REQUESTS) * slowing), _zipf(chance)


def sizes_that_change(chance):
    return _times(chance), _zipf(chance)


KINDS = [
    popularity_that_changes_at_once,
    a_crawler,
    live_video,
    objects_asked_for_twice,
    uniform_popularity,
    a_loop,
    a_silent_day,
    a_tenfold_change_of_rate,
    sizes_that_change,
]


def hostile_batch(kind, seed=1):
    """The requests, and the summed size of their objects."""
    chance = np.random.default_rng(seed)
    times, objects = kind(chance)
    catalogue, objects = np.unique(objects, return_inverse=True)
    sizes = chance.lognormal(10, 1.5, len(catalogue)).astype(np.int64) + 1
    factors = chance.choice([1, 1, 1, 1, 3], REQUESTS) if kind is sizes_that_change else 1
    batch = Batch()
    batch.extend(1e9 + times, objects, sizes[objects] * factors)
    return batch, int(sizes.sum())
