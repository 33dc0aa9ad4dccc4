"""An LRU cache's hit rates at every capacity, and the capacity that gives a hit rate."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate

from ttld.base.batch import Batch
from ttld.config.settings import Metric
from ttld.offline.baselines.stack_distances import BINS_PER_OCTAVE, StackDistances

EXACT_KEYS = 1_000_000
_ROUNDING = 1e-12
# A search ends at a capacity whose hit rate is at most this far above the one asked for.
_CLOSE_HIT_RATE = 0.001
_CLOSE_CAPACITY_RATIO = 1.01
_MAX_REPLAYS = 5


class LruCurve:
    """From stack distances, at capacities less than 0.8% apart.

    It equals a replay of `lru` where every object fits in the cache and keeps one known size. It
    is an estimate elsewhere, and for more than `EXACT_KEYS` keys. `LruSearch` corrects that.
    """

    def __init__(
        self, bins: bytes, requests: float, request_bytes: float, catalogue_bytes: float
    ) -> None:
        sums = memoryview(bins).cast("d")
        used = [position for position in range(len(sums) // 2 - 1) if sums[2 * position]]
        self.catalogue_bytes = round(catalogue_bytes)
        self._capacities = [_largest_in_bin(position) for position in used]
        self._hit_rates: dict[Metric, list[float]] = {
            "object": _hit_rates(sums[0::2], used, requests),
            "byte": _hit_rates(sums[1::2], used, request_bytes),
        }

    def hit_rate(self, capacity_bytes: float, metric: Metric) -> float:
        count = bisect_right(self._capacities, capacity_bytes)
        return self._hit_rates[metric][count - 1] if count else 0.0

    def capacity_for(self, hit_rate: float, metric: Metric) -> int | None:
        """The least that gives `hit_rate`. None if no capacity does."""
        position = bisect_left(self._hit_rates[metric], hit_rate - _ROUNDING)
        return self._capacities[position] if position < len(self._capacities) else None


def _largest_in_bin(position: int) -> int:
    octave, step = divmod(position, BINS_PER_OCTAVE)
    return math.ceil(math.ldexp(1 + (step + 1) / BINS_PER_OCTAVE, octave)) - 1


def _hit_rates(sums: "memoryview[float]", used: list[int], total: float) -> list[float]:
    """By the misses: a sample of keys gets those right even if it lacks the most popular key."""
    if not total:
        return [0.0] * len(used)
    sampled = sum(sums[position] for position in used) + sums[-1]
    hits = accumulate(sums[position] for position in used)
    return [max(0.0, 1 - (sampled - each) / total) for each in hits]


class LruCurves:
    """Feed it batches. Content types with one number in `cache_of_type` share a cache."""

    def __init__(self, cache_of_type: Sequence[int | None], max_keys: int = EXACT_KEYS) -> None:
        self._distances = StackDistances(cache_of_type, max_keys)

    def process(self, batch: Batch) -> None:
        self._distances.process(batch)

    def curve(self, cache: int) -> LruCurve:
        return LruCurve(*self._distances.counts(cache))


class LruSearch:
    """Corrects a curve's capacity for a hit rate by a few replays, mostly one.

    While `next_capacity` is not None, replay an LRU of that size and `record` its hit rate.
    """

    def __init__(self, curve: LruCurve, hit_rate: float, metric: Metric) -> None:
        self.metric = metric
        self._curve, self._hit_rate = curve, hit_rate
        self._tried: dict[int, float] = {}
        self.next_capacity = curve.capacity_for(hit_rate, metric)

    @property
    def capacity_bytes(self) -> int | None:
        """The least that a replay found enough, or else the best guess. None if out of reach."""
        return min(self._enough(), default=self._guess() if self._tried else self.next_capacity)

    def record(self, hit_rate: float) -> None:
        assert self.next_capacity is not None
        self._tried[self.next_capacity] = hit_rate
        low, high = self._bracket()
        is_settled = high is not None and (
            self._tried[high] <= self._hit_rate + _CLOSE_HIT_RATE
            or high <= max(low * _CLOSE_CAPACITY_RATIO, low + 1)
        )
        is_over = is_settled or len(self._tried) >= _MAX_REPLAYS
        self.next_capacity = None if is_over else self._guess()

    def _enough(self) -> list[int]:
        return [size for size, rate in self._tried.items() if rate >= self._hit_rate - _ROUNDING]

    def _bracket(self) -> tuple[int, int | None]:
        """The largest capacity that fell short, or 0, and the least that did not."""
        high = min(self._enough(), default=None)
        return max((size for size in self._tried if high is None or size < high), default=0), high

    def _guess(self) -> int:
        low, high = self._bracket()
        aim = self._hit_rate + _CLOSE_HIT_RATE / 2
        if low and high:
            share = (aim - self._tried[low]) / (self._tried[high] - self._tried[low])
            guess = round(low * math.pow(high / low, min(max(share, 0.1), 0.9)))
            return min(max(guess, low + 1), high - 1)
        # The curve is taken to be out by the same factor as at the nearest replay.
        nearest = high or low
        wanted, reached = (
            self._curve.capacity_for(rate, self.metric) or self._curve.catalogue_bytes
            for rate in (aim, self._tried[nearest])
        )
        # Each further replay on the same side takes a longer step, to cross a flat stretch.
        least_ratio = 1 + 0.01 * 3.0 ** (len(self._tried) - 1)
        if high:
            return max(1, math.floor(high * min(wanted / reached, 1 / least_ratio)))
        return math.ceil(low * max(wanted / reached, least_ratio))
