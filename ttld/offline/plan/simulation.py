"""Predictions for a fixed timer. Gaps do not decide its hits, so each TTL tried is a replay."""

from ttld.base.units import MICROSECONDS
from ttld.config.policies import FIXED, TtlPolicy
from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.control.figures import ratio
from ttld.offline.plan.spool import Spool
from ttld.solver.grid import grid_for
from ttld.solver.predictor import Prediction, Predictor

# s-TTL has no fixed form, so its loop runs with a step too small to move the TTL.
_STANDSTILL_SECONDS = 1e-300


class SimulatedPredictor(Predictor):
    is_slow = True

    def __init__(
        self, spool: Spool, settings: ContentType, policy: TtlPolicy, start_us: int, end_us: int
    ) -> None:
        super().__init__(grid_for(settings))
        self._spool = spool
        self._settings = settings
        self._policy = policy
        self._scaled = policy.prediction == "scaled_gaps"
        self._start_us, self._end_us = start_us, end_us

    def predict(self, ttl_us: int, filter_ttl_us: int) -> Prediction:
        # The s-TTL loop sets its own share, so one replay answers for every filter TTL.
        return super().predict(ttl_us, 0 if self._scaled else filter_ttl_us)

    def _held_still(self, ttl_seconds: float, filter_ttl_seconds: float) -> ContentType:
        settings = self._settings
        if self._scaled:
            return ContentType(
                policy=self._policy.name,
                initial_ttl=ttl_seconds,
                step=_STANDSTILL_SECONDS,
                min_ttl=settings.min_ttl,
                max_ttl=settings.max_ttl,
                timer=settings.timer,
                max_keys=settings.max_keys,
            )
        return ContentType(
            policy=FIXED.name,
            ttl=ttl_seconds,
            filter_ttl=filter_ttl_seconds,
            timer=settings.timer,
            max_keys=settings.max_keys,
        )

    def _compute(self, ttl_us: int, filter_ttl_us: int) -> Prediction:
        ttl_seconds = ttl_us / MICROSECONDS
        controller = Controller([self._held_still(ttl_seconds, filter_ttl_us / MICROSECONDS)])
        for batch in self._spool:
            controller.process(batch)
        controller.advance(self._end_us)
        (figures,) = controller.figures().values()
        span_seconds = (self._end_us - self._start_us) / MICROSECONDS
        return Prediction(
            ttl_seconds=ttl_seconds,
            filter_ttl_seconds=round(figures.filter_ttl_seconds or 0, 6),
            object_hit_rate=figures.object_hit_rate,
            byte_hit_rate=figures.byte_hit_rate,
            mean_size_bytes=ratio(figures.held_byte_seconds, span_seconds),
            size_rate_seconds=figures.size_rate_seconds,
        )
