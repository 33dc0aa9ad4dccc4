"""Small traffic models for the control tests, made with NumPy alone."""

import csv
import functools
import lzma

import numpy as np

from tests.support import shared_file
from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller


def popularity(objects, zipf):
    weights = np.arange(1, objects + 1) ** -zipf
    return weights / weights.sum()


class Site:
    """Poisson requests for a Zipf catalogue, one period after another."""

    def __init__(self, objects=2000, zipf=0.8, seed=1, whole_seconds=False):
        self.whole_seconds = whole_seconds
        self.random = np.random.default_rng(seed)
        self.shares = popularity(objects, zipf)
        self.sizes = self.random.lognormal(9, 1, objects).astype(np.int64) + 1
        self.now = 1e9
        self.next_new_id = 10**9

    def period(self, seconds, rate, one_hit_share=0.0, crowd_share=0.0, content_type=0):
        count = self.random.poisson(seconds * rate)
        times = self.now + np.sort(self.random.uniform(0, seconds, count))
        ids = self.random.choice(len(self.shares), count, p=self.shares)
        sizes = self.sizes[ids]
        kind = self.random.random(count)
        ids = np.where(kind < one_hit_share, self.next_new_id + np.arange(count), ids)
        ids = np.where(kind > 1 - crowd_share, -1 - ids % 5, ids)
        self.now += seconds
        self.next_new_id += count
        batch = Batch()
        batch.extend(np.floor(times) if self.whole_seconds else times, ids, sizes, content_type)
        return batch

    def d_ttl_for(self, hit_rate, rate):
        """The exact TTL: under Poisson requests an object hits by the chance 1 - exp(-λθ)."""
        ttls = np.geomspace(1e-3, 1e6, 300)
        hit_rates = [self.shares @ -np.expm1(-rate * self.shares * ttl) for ttl in ttls]
        return float(np.interp(hit_rate, hit_rates, ttls))


class Loop:
    """One content type's controller."""

    def __init__(self, **settings):
        self.controller = Controller([ContentType(**settings)])

    @property
    def figures(self):
        return self.controller.figures()["default"]

    def serve(self, batch):
        """Returns the hit rate within this batch."""
        hits_before = self.figures.hits
        self.controller.process(batch)
        return (self.figures.hits - hits_before) / len(batch)

    def watch(self, batch, every=128):
        """Serves the batch, and returns the figures after every so many requests."""
        seen = []
        for start in range(0, len(batch), every):
            self.controller.process(batch, start, min(start + every, len(batch)))
            seen.append(self.figures)
        return seen


def replayed(batch, **settings):
    loop = Loop(**settings)
    loop.serve(batch)
    return loop.figures


@functools.lru_cache(maxsize=2)
def real_trace(name, key_has_size=False):
    batch = Batch()
    with lzma.open(shared_file(f"traces/{name}.csv.xz"), "rt", encoding="latin-1") as lines:
        for row in csv.DictReader(lines):
            key = f"{row['key']} {row['size']}" if key_has_size else row["key"]
            batch.append(float(row["time"]), key.encode(), int(row["size"]))
    return batch
