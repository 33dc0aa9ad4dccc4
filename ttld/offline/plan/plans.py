"""A content type's plan. The field names are those of the JSON output."""

from collections.abc import Mapping
from typing import Literal

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import asdict, replace

from ttld.base.units import MICROSECONDS
from ttld.config.policies import FIXED, PLAIN, PolicyName, TtlPolicy
from ttld.config.settings import Config, ContentType, Metric, Timer
from ttld.control.figures import Figures, LruFigures
from ttld.offline.plan.che import CheEstimate
from ttld.offline.plan.price import Price
from ttld.offline.plan.proxy_record import ProxyRecord
from ttld.offline.plan.survey import TypeSurvey
from ttld.solver.predictor import Curve, Prediction, Predictor
from ttld.solver.search import Solution, solve

Cause = Literal[
    "first_time_requests", "max_ttl", "max_keys", "size_target", "ttl", "no_bytes", "policy"
]

_CURVE_HIT_RATES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99)
_SLOW_CURVE_SLACK = 0.03
# A replayed loop has met its target when it ends less than this share below it.
SHORTFALL = 0.02


class Plan(Struct, kw_only=True):
    """If the targets cannot be met, the TTLs are those that come nearest. None means unknown."""

    feasible: bool | None = None
    max_hit_rate: float | None = None
    ttl_seconds: float | None = None
    filter_ttl_seconds: float | None = None
    object_hit_rate: float | None = None
    byte_hit_rate: float | None = None
    mean_size_bytes: float | None = None
    size_rate_seconds: float | None = None
    peak_size_bytes: int | None = None
    """Of the type's own loop, as `replay` runs it."""

    policy: PolicyName
    metric: Metric
    timer: Timer
    target_hit_rate: float | None
    target_mean_size_bytes: int | None
    target_size_rate_seconds: float | None
    requests: int | None = None
    log_seconds: float | None = None
    first_time_share: float | None = None
    limited_by_max_keys: bool = False

    cause: Cause | None = None
    nearest_hit_rate: float | None = None
    nearest_mean_size_bytes: int | None = None
    nearest_size_rate_seconds: float | None = None
    needed_max_ttl_seconds: float | None = None

    price: Price | None = None
    proxy: ProxyRecord | None = None

    # Only under a capacity.
    capacity_bytes: int | UnsetType | None = UNSET
    hits: int | UnsetType = UNSET
    request_bytes: int | UnsetType = UNSET
    hit_bytes: int | UnsetType = UNSET
    lru: LruFigures | UnsetType = UNSET

    che: CheEstimate | None = None
    curve: tuple[Prediction, ...] = ()
    curve_policy: PolicyName | None = None

    @property
    def hit_rate(self) -> float | None:
        return self.object_hit_rate if self.metric == "object" else self.byte_hit_rate


def plan_from_log(survey: TypeSurvey, replayed: Figures | None = None) -> Plan:
    """A policy that can only be simulated needs `replayed`, its figures on the same log."""
    if not survey.requests:
        return replace(_targets_only(survey.settings), requests=0)
    if survey.settings.fills_space:
        plan = _without_target(survey.settings, survey.predictors[PLAIN.name])
        plan.first_time_share = survey.first_time_share
    elif survey.settings.traits.prediction == "simulation":
        assert replayed is not None
        plan = _plan_from_replay(survey, replayed)
    else:
        plan = _make_plan(survey.settings, survey.predictors, survey.first_time_share)
    che = survey.che(plan.target_hit_rate) if plan.target_hit_rate else None
    return replace(
        plan, requests=survey.requests, log_seconds=survey.span_us / MICROSECONDS, che=che
    )


def with_replayed(plan: Plan, replayed: Figures) -> Plan:
    """Under a capacity the types depend on each other, so only a replay has their figures."""
    names = "object_hit_rate", "byte_hit_rate", "mean_size_bytes", "size_rate_seconds"
    more = "peak_size_bytes", "capacity_bytes", "hits", "request_bytes", "hit_bytes", "lru"
    return replace(plan, **{name: getattr(replayed, name) for name in (*names, *more)})


def _without_target(settings: ContentType, plain: Predictor) -> Plan:
    return replace(
        _targets_only(settings),
        feasible=True,
        max_hit_rate=Curve(plain, 1).longest.hit_rate(settings.metric),
        limited_by_max_keys=plain.known_us < plain.grid.max_us,
        curve=curve_points(plain, PLAIN, settings.metric),
        curve_policy=PLAIN.name,
    )


def _plan_from_replay(survey: TypeSurvey, replayed: Figures) -> Plan:
    """The plan names no TTL. One plain TTL gives its ceiling, and a curve to compare with."""
    settings = survey.settings
    plain = replace(settings, policy=PLAIN.name)
    plan = replace(
        _make_plan(plain, survey.predictors, survey.first_time_share),
        policy=settings.policy,
        ttl_seconds=None,
        filter_ttl_seconds=None,
        object_hit_rate=replayed.object_hit_rate,
        byte_hit_rate=replayed.byte_hit_rate,
        mean_size_bytes=replayed.mean_size_bytes,
        size_rate_seconds=replayed.size_rate_seconds,
    )
    reached = plan.hit_rate or 0
    if plan.feasible and reached < (plan.target_hit_rate or 0) * (1 - SHORTFALL):
        plan.feasible, plan.cause = False, "policy"
    # A nearest target is promised to work, and no replay has tried it under this policy.
    plan.nearest_hit_rate = None
    return plan


def _make_plan(
    settings: ContentType, predictors: Mapping[str, Predictor], first_time_share: float | None
) -> Plan:
    own, plain = predictors[settings.policy], predictors[PLAIN.name]
    solution = solve(own, settings)
    plan = replace(
        _targets_only(settings),
        **(asdict(solution.prediction) if solution.prediction else {}),
        feasible=solution.out_of_reach is None,
        max_hit_rate=Curve(plain, 1).longest.hit_rate(settings.metric),
        first_time_share=first_time_share,
        limited_by_max_keys=plain.known_us < plain.grid.max_us,
        cause=_cause(settings, own, solution, first_time_share),
        nearest_hit_rate=solution.nearest_hit_rate,
        nearest_mean_size_bytes=solution.nearest_mean_size_bytes,
        nearest_size_rate_seconds=solution.nearest_size_rate_seconds,
        curve=curve_points(own, settings.traits, settings.metric),
        curve_policy=settings.policy,
    )
    if plan.cause == "max_ttl" and plan.target_hit_rate:
        needed = Curve(plain, 1, past_max_ttl=True).reaching(plan.metric, plan.target_hit_rate)
        plan.needed_max_ttl_seconds = needed.ttl_seconds if needed else None
    return plan


def curve_points(predictor: Predictor, policy: TtlPolicy, metric: Metric) -> tuple[Prediction, ...]:
    """What round hit rates cost under a policy with no size target, up to its ceiling."""
    curve = Curve(predictor, policy.pinned_share)
    ceiling = curve.longest.hit_rate(metric)
    slack = _SLOW_CURVE_SLACK if predictor.is_slow else 0
    points = {curve.reaching(metric, rate, slack) for rate in [*_CURVE_HIT_RATES, ceiling]}
    reached = [point for point in points if point and point.hit_rate(metric) > 0]
    return tuple(sorted(reached, key=lambda point: point.ttl_seconds))


def plan_from_model(settings: ContentType, predictors: Mapping[str, Predictor]) -> Plan:
    assert settings.traffic_model is not None
    if settings.fills_space:
        return _without_target(settings, predictors[PLAIN.name])
    return _make_plan(settings, predictors, settings.traffic_model.one_hit_share)


def with_starts(config: Config, plans: Mapping[str, Plan], *, fixed: bool = False) -> Config:
    """`config` with each loop starting from its plan, or `fixed` at it. No target is changed."""

    def started(settings: ContentType) -> ContentType:
        plan = plans[settings.name]
        if not settings.traits.adapts or plan.ttl_seconds is None:
            return settings
        if fixed:
            return replace(settings, policy=FIXED.name, ttl=plan.ttl_seconds)
        has_budget = plan.target_mean_size_bytes or plan.target_size_rate_seconds
        return replace(
            settings,
            hit_rate=plan.target_hit_rate,
            initial_ttl=plan.ttl_seconds,
            initial_filter_ttl=plan.filter_ttl_seconds if has_budget else None,
        )

    return replace(config, content_types=tuple(map(started, config.content_types)))


def _targets_only(settings: ContentType) -> Plan:
    return Plan(
        policy=settings.policy,
        metric=settings.metric,
        timer=settings.timer,
        target_hit_rate=settings.target_hit_rate,
        target_mean_size_bytes=settings.target_mean_size_bytes,
        target_size_rate_seconds=settings.target_size_rate_seconds,
    )


def _cause(
    settings: ContentType, predictor: Predictor, solution: Solution, first_time_share: float | None
) -> Cause | None:
    if solution.out_of_reach is None:
        return None
    if solution.out_of_reach == "size":
        return "size_target"
    if first_time_share is None:
        return "no_bytes"
    if not settings.traits.adapts:
        return "ttl" if solution.prediction else "max_keys"
    # A key that was dropped looks new when it comes back, so this is asked first.
    if predictor.known_us < predictor.grid.max_us:
        return "max_keys"
    if 1 - first_time_share < (settings.target_hit_rate or 0):
        return "first_time_requests"
    return "max_ttl"
