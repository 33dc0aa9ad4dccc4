"""An LRU cache's hit rates at every capacity, and the capacity that gives a hit rate."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import accumulate

from ttld.base.batch import Batch
from ttld.config.settings import Metric
from ttld.config.spaces import Storage
from ttld.control.capacity.storage import STORAGE_MODELS
from ttld.offline.baselines.stack_distances import BINS_PER_OCTAVE, StackDistances

EXACT_KEYS = 1_000_000
_ROUNDING = 1e-12
# A search ends at a capacity whose hit rate is at most this far above the one asked for.
_CLOSE_HIT_RATE = 0.001
_CLOSE_CAPACITY_RATIO = 1.01
_FLAT_CAPACITY_RATIO = 1.03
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

    def __init__(
        self,
        cache_of_type: Sequence[int | None],
        max_keys: int = EXACT_KEYS,
        storage: Storage = "plain",
    ) -> None:
        model = STORAGE_MODELS[storage]
        self._distances = StackDistances(
            cache_of_type, max_keys, model.overhead_bytes, model.block_bytes
        )

    def process(self, batch: Batch) -> None:
        self._distances.process(batch)

    def curve(self, cache: int) -> LruCurve:
        return LruCurve(*self._distances.counts(cache))


class LruSearch:
    """Corrects a curve's capacity for a hit rate by a few replays, mostly one.

    While `next_capacity` is not None, replay an LRU of that size and `record` its hit rate.
    `known` has the hit rates, by capacity, of replays that were made anyway.
    """

    def __init__(
        self,
        curve: LruCurve,
        hit_rate: float,
        metric: Metric,
        known: Mapping[int, float] | None = None,
    ) -> None:
        self.metric = metric
        self._curve, self._hit_rate = curve, hit_rate
        # Room beyond the catalogue changes nothing, and would mislead a guess.
        self._tried = {
            min(size, curve.catalogue_bytes or 1): rate for size, rate in (known or {}).items()
        }
        self._replays = 0
        self.next_capacity = curve.capacity_for(hit_rate, metric)
        if self._tried and (self.next_capacity or self._enough()):
            self._choose_next()

    @property
    def capacity_bytes(self) -> int | None:
        """The least that a replay found enough, or else the best guess. None if out of reach."""
        if self.next_capacity or not self._tried:
            return self.next_capacity
        if enough := self._enough():
            return min(enough)
        return self._guess() if self._replays else None

    def record(self, hit_rate: float) -> None:
        assert self.next_capacity is not None
        self._tried[self.next_capacity] = hit_rate
        self._replays += 1
        self._choose_next()

    def _choose_next(self) -> None:
        low, high = self._bracket()
        is_settled = high is not None and (
            high <= max(low * _CLOSE_CAPACITY_RATIO, low + 1) or self._is_close(self._tried[high])
        )
        is_over = is_settled or self._replays >= _MAX_REPLAYS
        self.next_capacity = None if is_over else self._guess()

    def _is_close(self, hit_rate: float) -> bool:
        """Where the curve is flat, a hit rate that is near may still need far more room."""
        ratio = self._expected_capacity(hit_rate) / self._expected_capacity(self._hit_rate)
        return hit_rate <= self._hit_rate + _CLOSE_HIT_RATE and ratio <= _FLAT_CAPACITY_RATIO

    def _expected_capacity(self, hit_rate: float) -> int:
        return self._curve.capacity_for(hit_rate, self.metric) or self._curve.catalogue_bytes or 1

    def _enough(self) -> list[int]:
        return [size for size, rate in self._tried.items() if rate >= self._hit_rate - _ROUNDING]

    def _bracket(self) -> tuple[int, int | None]:
        """The largest capacity that fell short, or 0, and the least that did not."""
        high = min(self._enough(), default=None)
        return max((size for size in self._tried if high is None or size < high), default=0), high

    def _guess(self) -> int:
        low, high = self._bracket()
        aim = self._hit_rate + min(_CLOSE_HIT_RATE / 2, (1 - self._hit_rate) / 500)
        wanted = self._expected_capacity(aim)
        # The curve is taken to be out by the same factor as at the nearest replays.
        if low and high:
            below, above = (self._expected_capacity(self._tried[size]) for size in (low, high))
            share = math.log(wanted / below) / math.log(above / below) if above > below else 0.5
            guess = round(low * math.pow(high / low, min(max(share, 0.02), 0.98)))
            return min(max(guess, low + 1), high - 1)
        nearest = high or low
        ratio = wanted / self._expected_capacity(self._tried[nearest])
        # Each further replay on the same side takes a longer step, to cross a flat stretch.
        least_ratio = 1 + 0.004 * 3.0**self._replays
        if high:
            return max(1, math.floor(high * min(ratio, 1 / least_ratio)))
        return math.ceil(low * max(ratio, least_ratio))
