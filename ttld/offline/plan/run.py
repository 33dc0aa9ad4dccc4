"""Plans for all content types, from a log or from their traffic models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from msgspec import Struct

from ttld.config.policies import FILTERED, PLAIN
from ttld.config.settings import ContentType
from ttld.control import Controller
from ttld.errors import UsageError
from ttld.logs import LineCounts
from ttld.offline.baselines.clairvoyant import ClairvoyantBound
from ttld.offline.plan.comparison import COMPARED_POLICIES, Comparison, compare_policies
from ttld.offline.plan.plans import Plan, plan_from_log, plan_from_model
from ttld.offline.plan.survey import Survey
from ttld.offline.source import LogSource, log_name
from ttld.solver.poisson import PoissonPredictor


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
    comparisons: Mapping[str, Comparison] = field(default_factory=dict)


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
    simulates = any(each.traits.prediction == "simulation" for each in content_types)
    controller = Controller(content_types) if simulates else None
    for batch in source.batches(on_progress):
        for reader in (survey, bound, controller):
            if reader is not None:
                reader.process(batch)
    surveys, replayed = survey.finish(), controller.figures() if controller else {}
    plans = {name: plan_from_log(each, replayed.get(name)) for name, each in surveys.items()}
    comparisons = {
        name: compare_policies(plan, surveys[name].predictors, bound, position)
        for position, (name, plan) in enumerate(plans.items())
        if compare and plan.curve
    }
    result = PlanResult(lines=source.lines, content_types=plans, incomplete=source.incomplete)
    return Planned(result, log_name(source.paths), comparisons)


def plan_models(content_types: Sequence[ContentType], *, compare: bool = True) -> Planned:
    plans, comparisons = {}, {}
    for settings in content_types:
        if settings.traits.prediction == "simulation":
            raise UsageError(
                f"{settings.policy} learns from requests, so a target for it is planned from a "
                "log. Name one, which `ttld generate` can make, or choose another --policy."
            )
        policies = (PLAIN.name, FILTERED.name, settings.policy)
        predictors: dict[str, PoissonPredictor] = dict.fromkeys(
            policies, PoissonPredictor(settings)
        )
        plan = plans[settings.name] = plan_from_model(settings, predictors)
        if compare and plan.curve:
            comparisons[settings.name] = compare_policies(plan, predictors)
    return Planned(PlanResult(content_types=plans), "a model of Poisson traffic", comparisons)
