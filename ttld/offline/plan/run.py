"""Plans for all content types, from a log or from their traffic models."""

from collections.abc import Callable, Sequence

from ttld.config.policies import FILTERED, PLAIN
from ttld.config.settings import Config, ContentType
from ttld.errors import UsageError
from ttld.offline.plan.capacity import plan_capacity
from ttld.offline.plan.capacity_model import model_capacity
from ttld.offline.plan.comparison import Comparison, compare_policies
from ttld.offline.plan.plans import plan_from_model
from ttld.offline.plan.result import Planned, PlanResult
from ttld.offline.plan.targets import plan_targets
from ttld.offline.source import LogSource, log_name
from ttld.solver.poisson import PoissonPredictor


def plan_log(
    source: LogSource,
    config: Config,
    on_progress: Callable[[int, int | None], None] | None = None,
    *,
    compare: bool = False,
    finds_fixed_ttl: bool = False,
) -> Planned:
    """With `compare`, a plan for targets also covers the other policies, for a report."""
    batches = source.batches(on_progress)
    comparisons: dict[str, Comparison] = {}
    if any(each.space for each in config.content_types):
        plans, spaces, total = plan_capacity(batches, config.content_types)
        result = PlanResult(content_types=plans, total=total, spaces=spaces)
    else:
        plans, comparisons = plan_targets(
            batches, config, compare=compare, finds_fixed_ttl=finds_fixed_ttl
        )
        result = PlanResult(content_types=plans)
    result.lines, result.reading, result.incomplete = (
        source.lines,
        source.reading,
        source.incomplete,
    )
    return Planned(result, log_name(source.paths), comparisons)


def plan_models(content_types: Sequence[ContentType], *, compare: bool = False) -> Planned:
    plans, comparisons = {}, {}
    for settings in content_types:
        if settings.traits.prediction == "simulation" and not settings.fills_space:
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
    result = PlanResult(content_types=plans)
    if any(each.space for each in content_types):
        result.content_types, result.spaces, result.total = model_capacity(content_types, plans)
    return Planned(result, "a model of Poisson traffic", comparisons)
