"""One pass over a log that answers for every TTL and target."""

import logging
import math
from collections.abc import Collection, Sequence

from ttld.base.batch import Batch
from ttld.base.units import MICROSECONDS
from ttld.config.policies import FIXED, PLAIN, TtlPolicy
from ttld.config.settings import ContentType
from ttld.control.figures import ratio
from ttld.offline.plan.che import CheEstimate, estimate_che
from ttld.offline.plan.histogram import GapHistogram, HistogramPredictor, ScaledPredictor
from ttld.offline.plan.simulation import SimulatedPredictor
from ttld.offline.plan.split import split_by_type
from ttld.offline.plan.spool import Spool
from ttld.solver.grid import grid_for
from ttld.solver.predictor import Curve, Prediction, Predictor

_SLOW_TO_SIMULATE_REQUESTS = 2_000_000
_log = logging.getLogger(__name__)


class TypeSurvey:
    """One content type's requests. Its answers are ready after `finish`."""

    def __init__(self, settings: ContentType, policies: Collection[TtlPolicy]) -> None:
        self.settings = settings
        self.predictors: dict[str, Predictor] = {}
        """By policy. One that can only be simulated has none."""
        self.span_us = 0
        asked = {PLAIN, settings.traits, *policies}
        self._unscaled = [policy for policy in asked if policy.prediction == "gaps"]
        self._scaled = [policy for policy in asked if policy.prediction == "scaled_gaps"]
        grid = grid_for(settings)
        self._gaps = GapHistogram(settings, grid, self._unscaled, scaled=False)
        self._spool = None if settings.timer == "sliding" else Spool()
        self._scaled_gaps = None
        if self._scaled and self._spool is None:
            self._scaled_gaps = GapHistogram(settings, grid, self._scaled, scaled=True)

    def process(self, batch: Batch) -> None:
        self._gaps.counter.process(batch)
        if self._scaled_gaps is not None:
            self._scaled_gaps.counter.process(batch)
        if self._spool is not None:
            self._spool.append(batch)

    def finish(self, start_us: int, end_us: int) -> None:
        """Sizes are averaged over the whole log's time, as in a replay."""
        self.span_us = end_us - start_us
        self._gaps.counter.finish(end_us)
        self._sliding = HistogramPredictor(self._gaps, self.span_us)
        plain: Predictor = self._sliding
        if self._spool is not None:
            if self.requests > _SLOW_TO_SIMULATE_REQUESTS:
                _log.warning(
                    "'%s' has a fixed timer, so its %s requests are replayed for each TTL tried. "
                    "That can take minutes.",
                    self.settings.name,
                    f"{self.requests:,}",
                )
            plain = SimulatedPredictor(self._spool, self.settings, FIXED, start_us, end_us)
            for policy in self._scaled:
                self.predictors[policy.name] = SimulatedPredictor(
                    self._spool, self.settings, policy, start_us, end_us
                )
        elif self._scaled_gaps is not None:
            self._scaled_gaps.counter.finish(end_us)
            scaled = ScaledPredictor(self._scaled_gaps, self.span_us, plain)
            self.predictors |= {policy.name: scaled for policy in self._scaled}
        self.predictors |= {policy.name: plain for policy in self._unscaled}

    @property
    def requests(self) -> int:
        return self._gaps.counter.requests

    @property
    def first_requests(self) -> int:
        return self._gaps.counter.first_requests

    @property
    def first_request_bytes(self) -> float:
        return self._gaps.counter.first_request_bytes

    @property
    def keys_requested_once(self) -> int:
        groups = memoryview(self._gaps.counter.popularity_cells()).cast("d")
        pairs = zip(groups[0::3], groups[1::3], strict=True)
        return round(sum(keys for requests, keys in pairs if requests == keys))

    @property
    def first_time_share(self) -> float | None:
        """The share of requests, or of bytes, that no TTL turns into hits. None without bytes."""
        counter = self._gaps.counter
        if self.settings.metric == "object":
            return ratio(counter.first_requests, counter.requests)
        request_bytes = sum(memoryview(self._gaps.table.request_bytes_steps()).cast("d"))
        return counter.first_request_bytes / request_bytes if request_bytes else None

    def best_fixed_ttl(self, hit_rate: float) -> Prediction | None:
        """The shortest TTL that gives `hit_rate` over the whole log, if any does."""
        return Curve(self.predictors[PLAIN.name], 1).reaching(self.settings.metric, hit_rate)

    def whole_sliding_ttl(self, hit_rate: float) -> Prediction | None:
        """The shortest sliding TTL of whole seconds that gives `hit_rate`, whatever the timer."""
        found = Curve(self._sliding, 1).reaching(self.settings.metric, hit_rate)
        if found is None:
            return None
        grid = self._sliding.grid
        whole_us = max(1, math.ceil(found.ttl_seconds)) * MICROSECONDS
        ttl_us = grid.fine[grid.position_of(whole_us)]
        return self._sliding.predict(ttl_us, ttl_us) if ttl_us <= self._sliding.known_us else None

    def che(self, hit_rate: float) -> CheEstimate | None:
        popularity = self._gaps.counter.popularity_cells()
        return estimate_che(
            popularity, self.span_us, self.settings, hit_rate, self.predictors[PLAIN.name]
        )


class Survey:
    """Feed it batches, then `finish`. It covers d-TTL, each type's own policy, and `policies`."""

    def __init__(
        self, content_types: Sequence[ContentType], policies: Collection[TtlPolicy] = ()
    ) -> None:
        self._types = [TypeSurvey(settings, policies) for settings in content_types]
        self._parts = [Batch() for _ in content_types]
        self._start_us: int | None = None
        self._end_us = 0

    def process(self, batch: Batch) -> None:
        if not len(batch):
            return
        if self._start_us is None:
            self._start_us = batch[0].time_us
        self._end_us = batch[-1].time_us
        if len(self._types) == 1:
            self._types[0].process(batch)
            return
        split_by_type(batch, self._parts)
        for survey, part in zip(self._types, self._parts, strict=True):
            if len(part):
                survey.process(part)

    def finish(self) -> dict[str, TypeSurvey]:
        for survey in self._types:
            survey.finish(self._start_us or 0, self._end_us)
        return {survey.settings.name: survey for survey in self._types}
