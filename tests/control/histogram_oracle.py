"""The live histogram, the status and what they do to a loop, as docs/control.md gives them.

It holds while every key is in the sample, which is up to 49,000 keys.
"""

import math
from collections import Counter

PERIOD = 128


def bin_of(seconds):
    """Four to a doubling of (microseconds + 1), evenly spaced within it."""
    fraction, exponent = math.frexp(seconds * 1e6 + 1)
    return 4 * (exponent - 1) + int(8 * fraction) - 4


def bin_end(number):
    return 2 ** (number // 4) * (1 + (number % 4 + 1) / 4) / 1e6


class Histogram:
    """For a sliding timer and an object target."""

    def __init__(self, max_ttl):
        self.max_ttl = max_ttl
        self.last = {}
        self.gaps, self.needed = Counter(), Counter()
        self.requests = self.new_misses = 0
        self.weight = self.misses = self.variance = self.quick_weight = self.quick_misses = 0

    def see(self, key, now_us, filter_ttl, ttl, loop_ttl):
        last_us, last_gap = self.last.get(key, (-math.inf, math.inf))
        gap = (now_us - last_us) * 1e-6
        self.last[key] = now_us, gap
        if gap >= self.max_ttl:
            self.new_misses += 1
            self.variance += 1
            return
        needed = gap
        if ttl > 0:
            needed = max(gap, min(last_gap, gap * ttl / filter_ttl)) * loop_ttl / ttl
        self.gaps[bin_of(gap)] += 1
        self.needed[bin_of(needed)] += 1

    def fade(self):
        self.requests += PERIOD
        keep = max(1 - PERIOD / min(10_000, self.requests / 4), 0.5)
        quick_keep = min(1 - PERIOD / 1000, keep)
        self.weight = (self.weight + PERIOD) * keep
        self.misses = (self.misses + self.new_misses) * keep
        self.variance *= keep**2
        self.quick_weight = (self.quick_weight + PERIOD) * quick_keep
        self.quick_misses = (self.quick_misses + self.new_misses) * quick_keep
        self.new_misses = 0
        for counts in (self.gaps, self.needed):
            for number in counts:
                counts[number] *= keep

    @property
    def ceiling(self):
        return 1 - self.misses / self.weight

    @property
    def quick_ceiling(self):
        return 1 - self.quick_misses / self.quick_weight

    @property
    def error(self):
        return self.variance**0.5 / self.weight

    def share(self, counts, first, stop=math.inf):
        return (
            sum(count for number, count in counts.items() if first <= number < stop) / self.weight
        )

    def ttl_that_loses(self, hit_rate):
        too_short = [number for number in self.needed if self.share(self.needed, number) > hit_rate]
        return bin_end(max(too_short, default=0))

    def slope_at(self, ttl):
        return self.share(self.needed, bin_of(ttl) - 4, bin_of(ttl) + 4) / math.log(4)


class Steering:
    """Is told the status, which test_feasibility.py checks, and moves the oracle's loop by it."""

    def __init__(self, oracle):
        self.oracle = oracle
        self.histogram = Histogram(oracle.settings.max_ttl)
        self.has_settled = self.start_is_over = False
        self.began_us = None

    def serve(self, row, status):
        oracle = self.oracle
        served = oracle.serve(row)
        self.began_us = self.began_us or oracle.now
        self.histogram.see(row.key, oracle.now, *oracle.granted, oracle.ttl)
        if oracle.requests % PERIOD == 0:
            self.histogram.fade()
            self.has_settled |= status in ("tracking", "over_budget")
            if oracle.requests >= 1000:
                self.limit_climb(status)
                self.ease_gain_and_mend_start()
        return served

    def limit_climb(self, status):
        oracle, histogram = self.oracle, self.histogram
        oracle.climb_limit = math.inf
        if min(histogram.ceiling, histogram.quick_ceiling) < oracle.settings.hit_rate:
            oracle.climb_limit = histogram.ttl_that_loses(0.005) * (1 if self.has_settled else 2)
        if status == "infeasible":
            oracle.debt = min(oracle.debt, 0)

    def ease_gain_and_mend_start(self):
        oracle, histogram = self.oracle, self.histogram
        spare = histogram.ceiling - 2 * histogram.error - oracle.settings.hit_rate
        if spare <= 0:
            return
        expected_ttl = histogram.ttl_that_loses(spare)
        delay = (1 - 200 / oracle.window) * (1.25 if oracle.share < 1 else 1)
        steepness = histogram.slope_at(expected_ttl) * delay
        oracle.gain = min(6, 0.9 / steepness) if steepness else 6
        if not self.start_is_over:
            if oracle.ttl > 3 * expected_ttl:
                oracle.ttl = expected_ttl
            self.start_is_over = (oracle.now - self.began_us) * 1e-6 > 4 * oracle.ttl
