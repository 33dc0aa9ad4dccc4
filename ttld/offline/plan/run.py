"""Plans for all content types, from a log or from their traffic models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from msgspec import Struct

from ttld.config.settings import ContentType, Policy
from ttld.logs import LineCounts
from ttld.offline.baselines.clairvoyant import ClairvoyantBound
from ttld.offline.plan.plans import Plan, plan_from_log, plan_from_model
from ttld.offline.plan.survey import Survey
from ttld.offline.source import LogSource, log_name
from ttld.solver.poisson import PoissonPredictor
from ttld.solver.predictor import Predictor

COMPARED_POLICIES: tuple[Policy, ...] = ("d-ttl", "f-ttl", "s-ttl")


class PlanResult(Struct, kw_only=True, omit_defaults=True):
    """The JSON output. `incomplete` says that a file was cut short."""

    lines: LineCounts | None = None
    content_types: dict[str, Plan]
    incomplete: bool = False


@dataclass(frozen=True)
class Planned:
    """The result, and what a report needs beyond it."""

    result: PlanResult
    source_name: str
    predictors: Mapping[str, Mapping[Policy, Predictor]]
    bound: ClairvoyantBound | None = None


def plan_log(
    source: LogSource,
    content_types: Sequence[ContentType],
    on_progress: Callable[[int, int | None], None] | None = None,
    *,
    compare: bool = False,
) -> Planned:
    """With `compare`, the same pass also covers the other policies and the bound."""
    survey = Survey(content_types, COMPARED_POLICIES if compare else ())
    bound = ClairvoyantBound(content_types) if compare else None
    for batch in source.batches(on_progress):
        survey.process(batch)
        if bound is not None:
            bound.process(batch)
    surveys = survey.finish()
    result = PlanResult(
        lines=source.lines,
        content_types={name: plan_from_log(each) for name, each in surveys.items()},
        incomplete=source.incomplete,
    )
    predictors = {name: each.predictors for name, each in surveys.items()}
    return Planned(result, log_name(source.paths), predictors, bound)


def plan_models(content_types: Sequence[ContentType]) -> Planned:
    plans, predictors = {}, {}
    for settings in content_types:
        policies: set[Policy] = {"d-ttl", "f-ttl", settings.policy}
        predictors[settings.name] = dict.fromkeys(policies, PoissonPredictor(settings))
        plans[settings.name] = plan_from_model(settings, predictors[settings.name])
    return Planned(PlanResult(content_types=plans), "a model of Poisson traffic", predictors)
