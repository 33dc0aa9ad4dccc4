"""The TTLs for a content type's targets, or else the nearest targets that work."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Literal

from msgspec import Struct

from ttld.config.settings import ContentType
from ttld.solver.grid import whole_microseconds
from ttld.solver.predictor import Curve, Prediction, Predictor

# Size does not fall all the way with the share, so its least is looked for among these.
_SHARES = (1.0, 0.5, 0.25, 0.1, 0.05, 0.02, 0.0)
_SHARE_HALVINGS = 7


class Solution(Struct, frozen=True, kw_only=True):
    """`prediction` is the answer, or what comes nearest. Each `nearest_` works on its own."""

    prediction: Prediction | None
    out_of_reach: Literal["hit_rate", "size"] | None = None
    nearest_hit_rate: float | None = None
    nearest_mean_size_bytes: int | None = None
    nearest_size_rate_seconds: float | None = None


def solve(predictor: Predictor, settings: ContentType) -> Solution:
    assert settings.traits.prediction != "simulation"
    if not settings.traits.adapts:
        return _judge_fixed_ttl(predictor, settings)
    if predictor.known_us < predictor.grid.min_us:
        return Solution(prediction=None, out_of_reach="hit_rate")
    assert settings.target_hit_rate is not None
    search = _Search(predictor, settings)
    best = search.best_for(settings.target_hit_rate)
    if best is not None and search.fits(best):
        return Solution(prediction=best)
    nearest = search.highest_hit_rate_below(settings.target_hit_rate)
    if best is None:
        best = search.best_for(nearest) if nearest else None
        return Solution(prediction=best, out_of_reach="hit_rate", nearest_hit_rate=nearest)
    least_size = _three_digits(search.size_of(best), ROUND_CEILING)
    return Solution(
        prediction=best,
        out_of_reach="size",
        nearest_hit_rate=nearest,
        nearest_mean_size_bytes=None if settings.size_rate else int(-(-least_size // 1)),
        nearest_size_rate_seconds=least_size if settings.size_rate else None,
    )


def _judge_fixed_ttl(predictor: Predictor, settings: ContentType) -> Solution:
    ttl_us = whole_microseconds(settings.ttl or 0)
    if ttl_us > predictor.known_us:
        return Solution(prediction=None, out_of_reach="hit_rate")
    filter_ttl = settings.filter_ttl
    given = predictor.predict(
        ttl_us, ttl_us if filter_ttl is None else whole_microseconds(filter_ttl)
    )
    hit_rate = given.hit_rate(settings.metric)
    if hit_rate >= (settings.hit_rate or 0):
        return Solution(prediction=given)
    nearest = _three_digits(hit_rate, ROUND_FLOOR) or None
    return Solution(prediction=given, out_of_reach="hit_rate", nearest_hit_rate=nearest)


def _three_digits(number: float, rounding: str) -> float:
    return float(Context(prec=3, rounding=rounding).create_decimal(Decimal(repr(number))))


class _Search:
    def __init__(self, predictor: Predictor, settings: ContentType) -> None:
        self._predictor = predictor
        self._settings = settings
        self._budget = settings.target_mean_size_bytes or settings.target_size_rate_seconds
        self._shares = _SHARES if self._budget else (settings.traits.pinned_share,)

    def size_of(self, prediction: Prediction) -> float:
        """In the unit of the size target."""
        if self._settings.size_rate:
            return prediction.size_rate_seconds
        return prediction.mean_size_bytes

    def fits(self, prediction: Prediction) -> bool:
        return self._budget is None or self.size_of(prediction) <= self._budget

    def best_for(self, hit_rate: float) -> Prediction | None:
        """Where the loop settles: at the largest share that fits. If none does, the least size."""
        too_large: dict[float, Prediction] = {}
        for share in self._shares:
            prediction = self._reaching(share, hit_rate)
            if prediction is not None and self.fits(prediction):
                if too_large:
                    return self._filling_budget(hit_rate, prediction, share, min(too_large))
                return prediction
            if prediction is not None:
                too_large[share] = prediction
        return min(too_large.values(), key=self.size_of, default=None)

    def highest_hit_rate_below(self, target: float) -> float | None:
        """The highest round hit rate that can be had within the size target."""
        curves = [Curve(self._predictor, share) for share in self._shares]
        ends = [curve.last_that(self.fits) if self._budget else curve.longest for curve in curves]
        rates = [end.hit_rate(self._settings.metric) for end in ends if end is not None]
        hit_rate, retreat = min(max(rates, default=0), target), 0.001
        # A curve that does not rise all the way may hide its best point from the search.
        while hit_rate > 0:
            hit_rate = _three_digits(hit_rate, ROUND_FLOOR)
            prediction = self.best_for(hit_rate)
            if prediction is not None and self.fits(prediction):
                return hit_rate
            hit_rate, retreat = hit_rate - retreat, retreat * 2
        return None

    def _reaching(self, share: float, hit_rate: float) -> Prediction | None:
        return Curve(self._predictor, share).reaching(self._settings.metric, hit_rate)

    def _filling_budget(
        self, hit_rate: float, best: Prediction, fitting_share: float, too_large_share: float
    ) -> Prediction:
        for _ in range(_SHARE_HALVINGS):
            share = (fitting_share + too_large_share) / 2
            prediction = self._reaching(share, hit_rate)
            if prediction is not None and self.fits(prediction):
                best, fitting_share = prediction, share
            else:
                too_large_share = share
        return best
