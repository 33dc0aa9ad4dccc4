"""What fixed TTLs yield."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Callable

from msgspec import Struct

from ttld.config.settings import Metric
from ttld.solver.grid import TtlGrid


class Prediction(Struct, frozen=True, kw_only=True):
    ttl_seconds: float
    filter_ttl_seconds: float
    object_hit_rate: float
    byte_hit_rate: float
    mean_size_bytes: float
    size_rate_seconds: float

    def hit_rate(self, metric: Metric) -> float:
        return self.object_hit_rate if metric == "object" else self.byte_hit_rate


class Predictor(ABC):
    """One content type's traffic, under any TTLs of its grid up to `known_us`."""

    is_slow = False

    def __init__(self, grid: TtlGrid, known_us: int | None = None) -> None:
        self.grid = grid
        self.known_us = grid.fine[-1] if known_us is None else known_us
        self._predictions: dict[tuple[int, int], Prediction] = {}

    def predict(self, ttl_us: int, filter_ttl_us: int) -> Prediction:
        pair = ttl_us, filter_ttl_us
        if pair not in self._predictions:
            self._predictions[pair] = self._compute(*pair)
        return self._predictions[pair]

    @abstractmethod
    def _compute(self, ttl_us: int, filter_ttl_us: int) -> Prediction: ...


class Curve:
    """The predictions for one share of filter TTL to TTL, from `min_ttl` to `max_ttl`.

    Hit rates and sizes rise along it. Where they do not quite, as under a fixed timer, a search
    may pass over an earlier answer, but what it returns still meets its condition.
    """

    def __init__(self, predictor: Predictor, share: float, *, past_max_ttl: bool = False) -> None:
        self._predictor = predictor
        self._share = share
        self._ttls_us = predictor.grid.ttls_for(share)
        longest_us = predictor.known_us
        if not past_max_ttl:
            longest_us = min(longest_us, predictor.grid.max_us)
        self._last = bisect_right(self._ttls_us, longest_us) - 1
        self._first = min(bisect_left(self._ttls_us, predictor.grid.min_us), self._last)

    @property
    def longest(self) -> Prediction:
        return self._at(self._last)

    def reaching(self, metric: Metric, hit_rate: float, slack: float = 0) -> Prediction | None:
        """The shortest TTL that gives `hit_rate`, or any that is less than `slack` above it."""
        if self.longest.hit_rate(metric) < hit_rate:
            return None
        low, high = self._first - 1, self._last
        while high - low > 1 and self._at(high).hit_rate(metric) >= hit_rate + slack:
            middle = (low + high) // 2
            if self._at(middle).hit_rate(metric) >= hit_rate:
                high = middle
            else:
                low = middle
        return self._at(high)

    def last_that(self, fits: Callable[[Prediction], bool]) -> Prediction | None:
        """The longest TTL that `fits`."""
        positions = range(self._first, self._last + 1)
        count = bisect_left(positions, True, key=lambda position: not fits(self._at(position)))
        return self._at(positions[count - 1]) if count else None

    def _at(self, position: int) -> Prediction:
        ttl_us = self._ttls_us[position]
        filter_ttl_us = self._predictor.grid.filter_ttl_us(self._share, ttl_us)
        return self._predictor.predict(ttl_us, filter_ttl_us)
