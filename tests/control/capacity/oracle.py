"""The rules of docs/learned-ttl.md, written the slow and obvious way: no queues, heaps or sweeps.

It holds for one content type, `plain` storage and fewer than 100,000 keys. Numbers are rounded to
single precision where the compiled code stores them so, as that decides which costs are equal.
"""

import math
import struct
from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

BINS = 72
EDGES_US = [0, *(512 * half * 2**octave for octave in range(36) for half in (2, 3))]
WIDTHS_US = [high - low for low, high in pairwise(EDGES_US)]
SIZE_EDGES = [half * 2**octave for octave in range(55) for half in (2, 3)]
PRIOR_HAZARD = [1e6 / (10 * edge) for edge in EDGES_US[1:]]


def single(number):
    return struct.unpack("f", struct.pack("f", number))[0]


def bin_of(age_us):
    return min(bisect_right(EDGES_US, age_us), BINS) - 1


def middle_size(size):
    position = bisect_right(SIZE_EDGES, max(size, 2))
    return (SIZE_EDGES[position - 1] + SIZE_EDGES[position]) // 2


def spent_us(number, age_us):
    """In a bin, by a key that reaches this age. Part of a bin counts in 64 microseconds."""
    if age_us >= EDGES_US[number + 1]:
        return WIDTHS_US[number]
    return max(age_us - EDGES_US[number], 0) // 64 * 64


def hazards(returns, exposure, parent):
    result = []
    for number in range(BINS):
        seen, expected = returns[number], exposure[number] * parent[number]
        for step in (1, 2, 3):
            if max(seen, expected) >= 100:
                break
            for other in (number - step, number + step):
                if 0 <= other < BINS:
                    seen += returns[other] / 2**step
                    expected += exposure[other] / 2**step * parent[other]
        result.append(parent[number] * (seen + 2) / (expected + 2))
    return result


def pooled_waits(hazard):
    """From each bin, the run of bins with the least seconds a hit shares that wait."""
    waits = []
    while len(waits) < BINS:
        held = hits = 0
        best, still_there = (math.inf, 0), 1
        for number in range(len(waits), BINS):
            chance = -math.expm1(-hazard[number] * 1e-6 * WIDTHS_US[number])
            hits += still_there * chance
            held += still_there * chance / hazard[number]
            still_there *= 1 - chance
            best = min(best, (held / hits, number))
        waits += [single(best[0])] * (best[1] + 1 - len(waits))
    return waits


@dataclass
class Key:
    last_us: int = 0
    counted_us: int = 0
    size: int = 0
    requests: int = 0
    mean_gap_us: float = 0

    @property
    def history(self):
        """Its family and its octave."""
        if self.requests == 1:
            return 0, 0
        octave = min(max(int(self.mean_gap_us).bit_length() - 10, 0), 31)
        return min((self.requests - 1).bit_length(), 6), octave


class LifeTable:
    def __init__(self):
        self.waits = {}
        self.returns = defaultdict(lambda: [0] * BINS)
        self.exposure = defaultdict(lambda: [0] * BINS)
        self.new_returns, self.new_us = Counter(), Counter()

    def meet(self, history):
        family, octave = history
        kin = [(abs(other - octave), other) for kind, other in self.waits if kind == family]
        prior = [single(1 / hazard) for hazard in PRIOR_HAZARD]
        self.waits[history] = self.waits[family, min(kin)[1]] if kin else prior

    def wait(self, key, until_us):
        start, end = key.counted_us - key.last_us, until_us - key.last_us
        for number in range(bin_of(start), bin_of(end) + 1):
            self.new_us[key.history, number] += spent_us(number, end) - spent_us(number, start)
        key.counted_us = until_us

    def fit(self, keep):
        for history in self.waits:
            returns, exposure = self.returns[history], self.exposure[history]
            for number in range(BINS):
                new_seconds = 1e-6 * self.new_us[history, number]
                returns[number] = single(returns[number] * keep + self.new_returns[history, number])
                exposure[number] = single(exposure[number] * keep + new_seconds)
        self.new_returns, self.new_us = Counter(), Counter()
        for family in {family for family, _ in self.waits}:
            members = sorted(history for history in self.waits if history[0] == family)
            totals = [[0] * BINS, [0] * BINS]
            for history in members:
                for total, counts in zip(totals, (self.returns, self.exposure), strict=True):
                    total[:] = [single(a + b) for a, b in zip(total, counts[history], strict=True)]
            parent = hazards(*totals, PRIOR_HAZARD)
            for history in members:
                own = hazards(self.returns[history], self.exposure[history], parent)
                self.waits[history] = pooled_waits(own)


class LearnedOracle:
    """Learns from each request. With a capacity, it is also the cache and the LRU."""

    def __init__(self, settings):
        self.capacity = settings.space.capacity_bytes if settings.space else 0
        self.maximize = settings.space.maximize if settings.space else None
        self.min_us, self.max_us = round(settings.min_ttl * 1e6), round(settings.max_ttl * 1e6)
        self.life, self.keys, self.held, self.lru = LifeTable(), {}, set(), {}
        self.clock_us = self.requests = self.fitted_requests = self.lru_hits = 0
        self.mean_size = self.fitted_mean_size = self.price = 0
        self.next_sweep, self.next_fit = 200, None

    def serve(self, row):
        """Returns whether it hit, and the keys that it evicted."""
        key, hit = self.remember(row), row.key in self.held
        self.lru_hits += self.lru.pop(row.key, None) is not None
        self.held.add(row.key)
        evicted = [row.key] if key.size > self.capacity else []
        self.held -= set(evicted)
        if not evicted:
            self.lru[row.key] = key.size
        while sum(self.lru.values()) > self.capacity:
            del self.lru[next(iter(self.lru))]
        while self.size_bytes > self.capacity:
            evicted.append(max(self.held, key=self.rank))
            self.held.remove(evicted[-1])
        self.learn(key)
        return hit, evicted

    @property
    def size_bytes(self):
        return sum(self.keys[name].size for name in self.held)

    def remember(self, row):
        self.clock_us = max(row.time_us, self.clock_us + 1)
        key = self.keys.setdefault(row.key, Key())
        if key.requests:
            gap_us = self.clock_us - key.last_us
            self.life.wait(key, self.clock_us)
            self.life.new_returns[key.history, bin_of(gap_us)] += 1
            step = single(single(single(gap_us) - key.mean_gap_us) / min(key.requests, 8))
            key.mean_gap_us = single(key.mean_gap_us + step)
        key.requests += 1
        key.last_us = key.counted_us = self.clock_us
        key.size = (
            max(row.size_bytes, key.size) if row.size_is_partial else row.size_bytes
        ) or key.size
        if key.history not in self.life.waits:
            self.life.meet(key.history)
        return key

    def learn(self, key):
        self.requests += 1
        self.mean_size += (key.size - self.mean_size) / min(self.requests, 160_000)
        if self.requests == 1:
            self.fitted_mean_size = self.mean_size
        if self.requests == self.next_sweep:
            for each in self.keys.values():
                self.life.wait(each, self.clock_us)
            self.next_price = self.fitting_price() if self.capacity else 0
            self.next_fit = self.requests + len(self.keys) // 32 + 1
            self.next_sweep += min(self.requests // 4, 10_000)
        elif self.requests == self.next_fit:
            self.life.fit(math.exp(-(self.requests - self.fitted_requests) / 160_000))
            self.fitted_requests, self.fitted_mean_size = self.requests, self.mean_size
            self.price = self.next_price

    def bytes_a_value(self, size):
        size = max(size, 1)
        return (
            size / {"object": 1, "byte": size, "both": size + self.fitted_mean_size}[self.maximize]
        )

    def fitting_price(self):
        """Costs fall in four bins an octave, and are taken as evenly spread within each."""
        sizes = Counter()
        for key in self.keys.values():
            age_us = self.clock_us - key.last_us
            if key.size <= self.capacity and age_us < self.max_us:
                cost = self.life.waits[key.history][bin_of(age_us)] * self.bytes_a_value(key.size)
                bits = struct.unpack("I", struct.pack("f", cost * (age_us >= self.min_us)))[0]
                sizes[bits >> 21] += key.size
        left = self.capacity
        for number in sorted(sizes):
            if sizes[number] > left:
                bits = (number << 21) + int(left / sizes[number] * 2**21)
                return max(struct.unpack("f", struct.pack("I", bits))[0], 1e-30)
            left -= sizes[number]
        return 0

    def rank(self, name):
        return self.urgency(self.keys[name]), -self.keys[name].last_us

    def urgency(self, key):
        age_us = self.clock_us - key.last_us
        if not self.min_us <= age_us < self.max_us:
            return math.inf if age_us >= self.max_us else -math.inf
        waits, present = self.life.waits[key.history], bin_of(age_us)
        bytes_a_value = single(self.bytes_a_value(middle_size(key.size)))
        longest_wait = self.price / bytes_a_value
        if waits[present] >= longest_wait:
            return single(waits[present] * bytes_a_value)
        surplus, still_there = 0, 1
        for number in range(present, BINS):
            if waits[number] < longest_wait:
                span = WIDTHS_US[number] * 1e-6 / waits[number]
                stays = 1 / (1 + span + span**2 / 2)
                surplus += still_there * (1 - stays) * (1 - waits[number] / longest_wait)
                still_there *= stays
        return single(-surplus / bytes_a_value)

    def ttl_us(self, key, longest_wait):
        waits = self.life.waits[key.history]
        edges = (edge for edge, wait in zip(EDGES_US, waits, strict=False) if wait >= longest_wait)
        return min(max(next(edges, math.inf), self.min_us), self.max_us)
