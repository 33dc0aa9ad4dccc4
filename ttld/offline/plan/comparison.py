"""One content type's plan beside the other policies, for a report to draw."""

from collections.abc import Mapping
from typing import NamedTuple

from ttld.config.policies import POLICIES
from ttld.offline.baselines.clairvoyant import ClairvoyantBound
from ttld.offline.plan.plans import Plan, curve_points
from ttld.solver.predictor import Curve, Prediction, Predictor

COMPARED_POLICIES = tuple(
    policy for policy in POLICIES.values() if policy.adapts and policy.prediction != "simulation"
)


class Comparison(NamedTuple):
    curves: dict[str, tuple[Prediction, ...]]
    hit_rate: float | None
    """The target, or the nearest one that works."""
    at_hit_rate: dict[str, Prediction]
    least_sizes_bytes: list[float | None] | None
    """The least that any policy could hold, at each hit rate of the plan's own curve."""


def compare_policies(
    plan: Plan,
    predictors: Mapping[str, Predictor],
    bound: ClairvoyantBound | None = None,
    type_position: int = 0,
) -> Comparison:
    hit_rate = plan.target_hit_rate if plan.feasible else plan.nearest_hit_rate
    curves: dict[str, tuple[Prediction, ...]] = {}
    at_hit_rate: dict[str, Prediction] = {}
    for policy in COMPARED_POLICIES:
        if policy.name not in predictors or plan.metric not in policy.metrics:
            continue
        predictor = predictors[policy.name]
        curves[policy.name] = curve_points(predictor, policy, plan.metric)
        curve = Curve(predictor, policy.pinned_share)
        if hit_rate and (reached := curve.reaching(plan.metric, hit_rate)):
            at_hit_rate[policy.name] = reached
    least_sizes = None
    if bound is not None:
        rates = (point.hit_rate(plan.metric) for point in plan.curve)
        least_sizes = [bound.mean_size_bytes(type_position, rate) for rate in rates]
    return Comparison(curves, hit_rate, at_hit_rate, least_sizes)
