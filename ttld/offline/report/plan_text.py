"""Plans in words and rows, for the terminal and the report alike."""

from collections.abc import Mapping
from decimal import Decimal

from ttld.base.units import format_duration, format_size
from ttld.config.policies import POLICIES
from ttld.offline.plan.plans import Plan
from ttld.solver.predictor import Prediction

FIGURE_HEADINGS = ("TTL", "filter TTL", "object hit rate", "byte hit rate", "mean size")
SUMMARY_HEADINGS = ("content type", "policy", "target", "ceiling", *FIGURE_HEADINGS)
_TTLS_IN_A_SOUND_LOG = 10


def exact_seconds(seconds: float) -> str:
    """In full, so that a TTL copied from the screen replays as planned."""
    return f"{Decimal(repr(seconds)).normalize():f}s"


def _ttl(seconds: float) -> str:
    return exact_seconds(seconds) + (f" ({format_duration(seconds)})" if seconds >= 600 else "")


def _target(hit_rate: float) -> str:
    return f"{hit_rate * 100:.12g}%"


def figure_cells(result: Plan | Prediction) -> list[str]:
    if result.object_hit_rate is None:
        return ["-"] * len(FIGURE_HEADINGS)
    filters = result.filter_ttl_seconds != result.ttl_seconds
    return [
        "-" if result.ttl_seconds is None else exact_seconds(result.ttl_seconds),
        exact_seconds(result.filter_ttl_seconds or 0) if filters else "-",
        f"{result.object_hit_rate:.1%}",
        f"{result.byte_hit_rate:.1%}",
        format_size(result.mean_size_bytes or 0),
    ]


def summary_rows(plans: Mapping[str, Plan]) -> list[list[str]]:
    return [
        [
            name,
            plan.policy,
            _target(plan.target_hit_rate) + (" byte" if plan.metric == "byte" else "")
            if plan.target_hit_rate
            else "-",
            "-" if plan.max_hit_rate is None else f"{plan.max_hit_rate:.1%}",
            *figure_cells(plan),
        ]
        for name, plan in plans.items()
    ]


def conclusion(name: str, plan: Plan) -> str:
    if plan.feasible is None:
        return f"{name}: no request of the log belongs to this type, so it has no plan."
    if plan.feasible:
        return f"{name}: feasible. {_outcome(plan)}{_jump(plan)}{_short_log(plan)}{_few_keys(plan)}"
    goal = f"{_target(plan.target_hit_rate or 0)} of {_counted(plan)}"
    if plan.target_mean_size_bytes:
        goal += f" in {format_size(plan.target_mean_size_bytes)}"
    elif plan.target_size_rate_seconds:
        goal += f" at a size rate of {format_duration(plan.target_size_rate_seconds)}"
    return f"{name}: infeasible. {goal} is out of reach. {_cause(plan)} {_way_out(plan)}".rstrip()


def che_comparison(plan: Plan) -> str | None:
    if plan.che is None:
        return None
    text = (
        "Che's approximation, which assumes Poisson requests, would set one TTL of "
        f"{_ttl(plan.che.ttl_seconds)} and expect "
        f"{format_size(plan.che.estimated_mean_size_bytes)}."
    )
    real = plan.che.object_hit_rate if plan.metric == "object" else plan.che.byte_hit_rate
    if real is None or plan.che.mean_size_bytes is None:
        return text
    return f"{text} On this log that gives {real:.1%} in {format_size(plan.che.mean_size_bytes)}."


def _counted(plan: Plan) -> str:
    return "requests" if plan.metric == "object" else "bytes"


def _outcome(plan: Plan) -> str:
    ttls = f"A TTL of {_ttl(plan.ttl_seconds or 0)}"
    if plan.ttl_seconds is None:
        ttls = f"Replayed on this log, {plan.policy}"
    elif plan.filter_ttl_seconds != plan.ttl_seconds:
        ttls += f" with a filter TTL of {_ttl(plan.filter_ttl_seconds or 0)}"
    text = (
        f"{ttls} serves {plan.hit_rate:.1%} of {_counted(plan)} from cache and holds "
        f"{format_size(plan.mean_size_bytes or 0)} on average."
    )
    if POLICIES[plan.policy].prediction == "scaled_gaps":
        text += (
            " Those are the TTLs of an object of typical size. Larger ones leave sooner, so the "
            f"byte hit rate is {plan.byte_hit_rate:.1%}."
        )
    return text


def _jump(plan: Plan) -> str:
    has_found_ttl = POLICIES[plan.policy].adapts and plan.ttl_seconds is not None
    if not has_found_ttl or (plan.hit_rate or 0) < 1.01 * (plan.target_hit_rate or 1):
        return ""
    return f" No shorter TTL that is allowed reaches {_target(plan.target_hit_rate or 0)}."


def _short_log(plan: Plan) -> str:
    if plan.log_seconds is None or plan.log_seconds >= _TTLS_IN_A_SOUND_LOG * (
        plan.ttl_seconds or 0
    ):
        return ""
    return (
        f" The log covers only {format_duration(plan.log_seconds)}, so the filling of an empty "
        "cache weighs heavily in these figures. Plan from a longer log if you can."
    )


def _few_keys(plan: Plan) -> str:
    return " The ceiling may be higher with more max_keys." if plan.limited_by_max_keys else ""


def _cause(plan: Plan) -> str:
    ceiling = f"{plan.max_hit_rate:.2%}"
    match plan.cause:
        case "first_time_requests":
            return (
                f"First-time requests make up {plan.first_time_share:.2%} of {_counted(plan)}, "
                f"and no cache can serve those. The ceiling is {ceiling}."
            )
        case "max_ttl":
            return f"max_ttl holds the ceiling at {ceiling}."
        case "max_keys":
            return (
                "A long enough TTL would have to remember more keys than max_keys allows. "
                "Raise it, if there is memory for that."
            )
        case "size_target":
            least = format_size(plan.mean_size_bytes or 0)
            if plan.target_size_rate_seconds:
                least += f", a size rate of {format_duration(plan.size_rate_seconds or 0)}"
            return f"The size target is too small: that hit rate takes {least}."
        case "policy":
            return (
                f"Replayed on this log, {plan.policy} gives {plan.hit_rate:.2%}, though one "
                "plain TTL could reach the target. Try a longer log, or another policy."
            )
        case "ttl":
            return f"The fixed ttl gives {plan.hit_rate:.2%}. Leave it out to have one found."
    return "The log tells no sizes, so it has no byte hit rate. Log them, or use metric object."


def _way_out(plan: Plan) -> str:
    changes = []
    if plan.nearest_hit_rate:
        changes.append(f"hit_rate {_target(plan.nearest_hit_rate)}")
    if plan.nearest_mean_size_bytes:
        changes.append(f"mean_size {format_size(plan.nearest_mean_size_bytes).replace(' ', '')}")
    if plan.nearest_size_rate_seconds:
        changes.append(f"size_rate {exact_seconds(plan.nearest_size_rate_seconds)}")
    text = f"The nearest target that works is {', or else '.join(changes)}. " if changes else ""
    if plan.needed_max_ttl_seconds:
        text += (
            f"To keep the hit rate, raise max_ttl to {_ttl(plan.needed_max_ttl_seconds)} or more."
        )
    return text
