"""The one pass over a log that every plan makes."""

from collections.abc import Sequence

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.offline.baselines.clairvoyant import ClairvoyantBound
from ttld.offline.baselines.lru_curve import LruCurves
from ttld.offline.plan.comparison import COMPARED_POLICIES, Comparison, compare_policies
from ttld.offline.plan.never_kept import NeverKept
from ttld.offline.plan.plans import Plan, plan_from_log
from ttld.offline.plan.proxy_record import TypeFacts, proxy_record
from ttld.offline.plan.survey import Survey
from ttld.solver.warm_start import solve_starts


class LogPass:
    """Feed it batches, then `finish`. Its `controller` is the one that `replay` would run.

    `lru_of_type` says which types share an LRU curve. With `compare`, the pass also covers the
    other policies and the least size that any policy could hold.
    """

    facts: list[TypeFacts]

    def __init__(
        self,
        content_types: Sequence[ContentType],
        lru_of_type: Sequence[int | None],
        *,
        compare: bool = False,
    ) -> None:
        self.controller = Controller(content_types, model_starts=solve_starts(content_types))
        spaces = [each.space for each in content_types if each.space]
        self.lru_curves = LruCurves(lru_of_type, storage=spaces[0].storage if spaces else "plain")
        self._survey = Survey(content_types, COMPARED_POLICIES if compare else ())
        self._bound = ClairvoyantBound(content_types) if compare else None
        max_keys = max(each.max_keys for each in content_types)
        self._never_kept = NeverKept(len(content_types), max_keys)

    def process(self, batch: Batch) -> None:
        self.controller.process(batch)
        self.lru_curves.process(batch)
        self._survey.process(batch)
        self._never_kept.process(batch)
        if self._bound is not None:
            self._bound.process(batch)

    def finish(self) -> dict[str, Plan]:
        replayed = self.controller.figures()
        self.facts = [
            TypeFacts(survey, replayed[name], *self._never_kept.counts(position))
            for position, (name, survey) in enumerate(self._survey.finish().items())
        ]
        plans = {}
        for facts in self.facts:
            plan = plans[facts.survey.settings.name] = plan_from_log(facts.survey, facts.replayed)
            if plan.requests:
                plan.peak_size_bytes = facts.replayed.peak_size_bytes
                plan.proxy = proxy_record([facts])
        return plans

    def comparisons(self, plans: dict[str, Plan]) -> dict[str, Comparison]:
        if self._bound is None:
            return {}
        return {
            name: compare_policies(
                plan, self.facts[position].survey.predictors, self._bound, position
            )
            for position, (name, plan) in enumerate(plans.items())
            if plan.curve
        }
