"""Plans in words and rows, for the terminal and the report alike."""

from collections.abc import Mapping
from decimal import Decimal

from ttld.base.units import format_duration, format_size
from ttld.config.policies import FIXED, POLICIES
from ttld.offline.plan.plans import Plan
from ttld.offline.report import plan_proxy_text as proxy_text
from ttld.offline.report.wording import Table, percent, without_empty_columns
from ttld.solver.predictor import Prediction

_FIRST_TIME_TTL = "first-time TTL"
FIGURE_HEADINGS = ("TTL", _FIRST_TIME_TTL, "object hit rate", "byte hit rate", "mean size")
_TTLS_IN_A_SOUND_LOG = 10
# A real hit rate this little under a target has met it.
_REAL_SLACK = 0.005


def exact_seconds(seconds: float) -> str:
    """In full, so that a TTL copied from the screen replays as planned."""
    return f"{Decimal(repr(seconds)).normalize():f}s"


def _target(hit_rate: float) -> str:
    return f"{hit_rate * 100:.12g}%"


def figure_cells(result: Plan | Prediction) -> list[str]:
    if result.object_hit_rate is None:
        return ["-"] * len(FIGURE_HEADINGS)
    filters = result.filter_ttl_seconds != result.ttl_seconds
    has_sizes = result.mean_size_bytes or result.byte_hit_rate
    return [
        "-" if result.ttl_seconds is None else format_duration(result.ttl_seconds),
        format_duration(result.filter_ttl_seconds or 0) if filters else "-",
        percent(result.object_hit_rate),
        percent(result.byte_hit_rate if has_sizes else None),
        format_size(result.mean_size_bytes or 0) if has_sizes else "-",
    ]


def curve_heading(plan: Plan) -> str:
    if plan.curve_policy == plan.policy:
        return f"what each hit rate costs under {plan.policy}"
    return f"for comparison, what each hit rate costs under {plan.curve_policy}"


def curve_table(plan: Plan) -> Table:
    rows = [figure_cells(point) for point in plan.curve]
    return without_empty_columns(Table(list(FIGURE_HEADINGS), rows, text_columns=0))


def summary_table(plans: Mapping[str, Plan]) -> Table:
    header = ["content type", "policy", "target", "highest possible", *FIGURE_HEADINGS]
    rows = [
        [
            name,
            plan.policy,
            _target(plan.target_hit_rate) + (" byte" if plan.metric == "byte" else "")
            if plan.target_hit_rate
            else "-",
            percent(plan.max_hit_rate),
            *figure_cells(plan),
        ]
        for name, plan in plans.items()
    ]
    return without_empty_columns(Table(header, rows, text_columns=2))


def summary_note(table: Table, *, from_log: bool) -> str:
    note = "These figures are estimates for the steady state of the model."
    if from_log:
        note = "These figures are simulated, from an empty cache at the start of the log."
    if _FIRST_TIME_TTL in table.header:
        note += " The first-time TTL is how long a new object waits for its second request."
    return note


def replay_flags(plan: Plan) -> str | None:
    """What makes `ttld replay` give the plan's figures."""
    if plan.ttl_seconds is None or POLICIES[plan.policy].prediction != "gaps":
        return None
    flags = f"--policy {FIXED.name} --ttl {exact_seconds(plan.ttl_seconds)}"
    if plan.filter_ttl_seconds != plan.ttl_seconds:
        flags += f" --filter-ttl {exact_seconds(plan.filter_ttl_seconds or 0)}"
    return flags if plan.timer == "sliding" else f"{flags} --timer {plan.timer}"


def conclusion(name: str, plan: Plan) -> str:
    if plan.feasible is None:
        return f"{name}: no request of the log belongs to this type, so it has no plan."
    if plan.feasible:
        verdict = "feasible only in the simulation" if _is_past_proxy(plan) else "feasible"
        remarks = f"{_jump(plan)}{_short_log(plan)}{_few_keys(plan)}"
        return f"{name}: {verdict}. {_outcome(plan)}{remarks}"
    goal = f"{_target(plan.target_hit_rate or 0)} of {_counted(plan)}"
    if plan.target_mean_size_bytes:
        goal += f" in {format_size(plan.target_mean_size_bytes)}"
    elif plan.target_size_rate_seconds:
        goal += f" at a size rate of {format_duration(plan.target_size_rate_seconds)}"
    return f"{name}: infeasible. {goal} is out of reach. {_cause(plan)} {_way_out(plan)}".rstrip()


def _is_past_proxy(plan: Plan) -> bool:
    if plan.proxy is None or not proxy_text.keeps_too_little(plan.proxy):
        return False
    return proxy_text.highest_rate(plan.proxy, plan.metric) < (plan.target_hit_rate or 0)


def warnings(name: str, plan: Plan) -> list[str]:
    """Where the real proxy will not do what the simulated one does."""
    target = _target(plan.target_hit_rate or 0)
    real = proxy_text.served_by(plan.proxy)
    sentences = [proxy_text.never_kept_warning(plan.proxy, plan.metric)]
    if _is_past_proxy(plan):
        sentences.append(f"Until that is mended, the target of {target} cannot be met.")
    elif real and plan.feasible and (plan.metric == "object" or real.request_bytes):
        real_rate = real.object_hit_rate if plan.metric == "object" else real.byte_hit_rate
        if real_rate + _REAL_SLACK < (plan.target_hit_rate or 0):
            sentences += [
                f"The proxy's real hit rate is {percent(real_rate)}, below the target of {target}. "
                "A target only makes ttld evict sooner, so the proxy first needs more room or a "
                "longer inactive time. `ttld plan --capacity` shows what ttld gains in the room "
                "that it has.",
                proxy_text.expiry_note(plan.proxy),
            ]
    text = " ".join(filter(None, sentences))
    return [f"{name}: {text}"] if text else []


def che_comparison(plan: Plan) -> str | None:
    if plan.che is None:
        return None
    text = (
        "A textbook formula (Che's), which assumes that requests come at random, would set one "
        "TTL of "
        f"{format_duration(plan.che.ttl_seconds)}"
    )
    expected_bytes = plan.che.estimated_mean_size_bytes
    text += f" and expect {format_size(expected_bytes)}." if expected_bytes else "."
    real = plan.che.object_hit_rate if plan.metric == "object" else plan.che.byte_hit_rate
    if real is None or plan.che.mean_size_bytes is None:
        return text
    held = f" in {format_size(plan.che.mean_size_bytes)}" if expected_bytes else ""
    return f"{text} On this log that gives {real:.1%}{held}."


def _counted(plan: Plan) -> str:
    return "requests" if plan.metric == "object" else "bytes"


def _outcome(plan: Plan) -> str:
    ttls = f"A TTL of {format_duration(plan.ttl_seconds or 0)}"
    if plan.ttl_seconds is None:
        ttls = f"Replayed on this log, {plan.policy}"
    elif plan.filter_ttl_seconds != plan.ttl_seconds:
        ttls += f" with a first-time TTL of {format_duration(plan.filter_ttl_seconds or 0)}"
    text = f"{ttls} serves {plan.hit_rate:.1%} of {_counted(plan)} from cache"
    text += f" and holds {format_size(size)} on average." if (size := plan.mean_size_bytes) else "."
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
    return " More max_keys may allow a higher hit rate." if plan.limited_by_max_keys else ""


def _cause(plan: Plan) -> str:
    highest = f"{plan.max_hit_rate:.2%}"
    match plan.cause:
        case "first_time_requests":
            return (
                f"First-time requests make up {plan.first_time_share:.2%} of {_counted(plan)}, "
                f"and no cache can serve those. The highest possible is {highest}."
            )
        case "max_ttl":
            return f"With this max_ttl, the highest possible is {highest}."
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
            f"To keep the hit rate, raise max_ttl to {exact_seconds(plan.needed_max_ttl_seconds)} "
            f"({format_duration(plan.needed_max_ttl_seconds)}) or more."
        )
    return text
