"""Says in words whether each content type, and each part of the daemon, is doing its job."""

from collections.abc import Sequence

from ttld.base.text import printable
from ttld.control.figures import Figures
from ttld.daemon.snapshot import Snapshot
from ttld.daemon.web.api import Assessment, Level
from ttld.daemon.web.status_page.history import Window
from ttld.enforce.health import PAUSE_REASONS, ROUTINE_PAUSES, EnforcementHealth, PauseReason

MILDEST_FIRST: tuple[Level, ...] = ("idle", "good", "waiting", "warning", "bad")

# The same share as in the shipped alerts: a few bad lines are normal in any log.
TOLERATED_LOSS = 0.01
WINDOW_SECONDS = 60
# A busy log counts as silent sooner: after this long, if this many lines were to be expected.
SILENT_SECONDS = 10
SILENT_LINES = 100

_ORIGIN_PAUSES = frozenset({"origin_failing", "origin_silent"})
# With its misses gone, a cache looks better than ever.
_ORIGIN_IN_TROUBLE = Assessment(
    "warning", "Origin in trouble", "The hit rates shown leave out requests that failed or hang."
)


def percent(share: float) -> str:
    return f"{share:.1%}"


def judge_content_type(name: str, snapshot: Snapshot, window: Window) -> Assessment:
    figures, status = snapshot.content_types[name], snapshot.status_of(name)
    health, target = snapshot.health_of(name), figures.target_hit_rate
    real_rate = health.hit_rate if health and health.status else None
    if not figures.requests:
        return Assessment("idle", "No requests", "No request has matched this type yet.")
    if snapshot.treatment_of(name) == "stopped":
        return Assessment("warning", "Not enforced", "Purging has stopped.")
    if _has_origin_trouble(name, snapshot):
        return _ORIGIN_IN_TROUBLE
    if target and status == "infeasible":
        detail = _why_out_of_reach(figures, target, real_rate)
        return Assessment("bad", "Target out of reach", detail)
    if window.counters([name]).evicted_keys > 0:
        detail = "Keys are being forgotten before their time. Raise max_keys."
        return Assessment("warning", "Key table full", detail)
    if status == "over_budget":
        limit = "the capacity or its size target" if figures.capacity_bytes else "the size target"
        return Assessment("warning", "Over budget", f"It needs more than {limit} allows.")
    if snapshot.settings[name].fills_space:
        return _judge_filling(status)
    if target is None:
        return Assessment("idle", "No target", "The TTL is fixed.")
    if status == "off_target":
        by_bytes = figures.metric == "byte"
        simulated = figures.recent_byte_hit_rate if by_bytes else figures.recent_object_hit_rate
        recent = f"{percent(simulated)} simulated" if real_rate is None else percent(real_rate)
        where = "" if real_rate is None else " in the proxy"
        detail = f"Lately {recent}{where}, for a target of {percent(target)}."
        return Assessment("warning", "Off target", detail)
    if status == "tracking":
        return Assessment("good", "On target (simulated)" if real_rate is None else "On target")
    return Assessment("waiting", "Warming up")


def _has_origin_trouble(name: str, snapshot: Snapshot) -> bool:
    health = snapshot.health_of(name)
    return health is not None and not _ORIGIN_PAUSES.isdisjoint(health.pauses)


def _judge_filling(status: str | None) -> Assessment:
    if status == "warming":
        return Assessment("idle", "Has room", "Nothing is evicted while there is room.")
    if status == "tracking":
        return Assessment("good", "Using its space")
    return Assessment("warning", "Behind LRU", "A simulated LRU of this size gets more hits.")


def _why_out_of_reach(figures: Figures, target: float, real_rate: float | None) -> str:
    ceiling = figures.max_hit_rate or 0.0
    if real_rate is not None and (ceiling > target or figures.max_hit_rate is None):
        return (
            f"The proxy loses too many hits by itself, and reaches {percent(real_rate)}. "
            "Check its limits and the origin's max-age."
        )
    return (
        f"On this traffic no TTL gives more than {percent(ceiling)}. "
        "Lower hit_rate, raise max_ttl, or look for a crawler."
    )


def _purges_do_not_work(names: Sequence[str], snapshot: Snapshot) -> bool:
    problems = snapshot.enforcement.problems if snapshot.enforcement else ()
    return (
        "endpoint_failing" in snapshot.pauses
        or any(problem.kind == "wrong_key" for problem in problems)
        or any(snapshot.treatment_of(name) == "stopped" for name in names)
    )


def judge_space(name: str, snapshot: Snapshot) -> Assessment:
    """A warm proxy beats a cold simulation by itself, so only enforcement may claim a gain."""
    space, gain = snapshot.spaces[name], snapshot.health_of_space(name).gain
    if any(_has_origin_trouble(member, snapshot) for member in space.content_types):
        return _ORIGIN_IN_TROUBLE
    if _purges_do_not_work(space.content_types, snapshot):
        detail = "Some or all purges do not work, so a lead over the LRU may not be ttld's."
        return Assessment("idle", "Gain not judged", detail)
    if snapshot.enforcement and snapshot.enforcement.is_in_doubt:
        detail = (
            "Purges find nothing, or purged objects still hit. Lines may be lost on the way to "
            "ttld, or its key may not be the proxy's."
        )
        return Assessment("warning", "Gain not judged", detail)
    if gain is not None:
        points = f"{abs(gain) * 100:.1f} points {'above' if gain > 0 else 'below'}"
        rate = f"{space.maximize} hit rate"
        if space.maximize == "both":
            rate = "hit rate, as the mean of objects and bytes,"
        detail = f"The proxy's real {rate} is {points} that of a simulated LRU of this size."
        if gain > 0:
            return Assessment("good", "Ahead of LRU", detail)
        return Assessment("warning", "No gain", detail)
    if not space.lru_has_filled:
        return Assessment("idle", "Has room", "There is nothing to gain until the cache is full.")
    if any(snapshot.treatment_of(member) != "observed" for member in space.content_types):
        detail = "A saving is claimed once the simulated LRU has filled and purging has begun."
        return Assessment("idle", "No saving yet", detail)
    detail = "Compare the two simulated rates to see what enforcing would gain."
    return Assessment("idle", "Observing only", detail)


def judge_inputs(snapshot: Snapshot, window: Window, uptime_seconds: float) -> Assessment:
    growth = window.flow
    if not snapshot.last_line_time_seconds:
        level: Level = "waiting" if uptime_seconds < WINDOW_SECONDS else "warning"
        return Assessment(level, "No lines yet", "Point the proxy's log at one of these inputs.")
    quiet_seconds = snapshot.silent_seconds
    missing_lines = growth.received * quiet_seconds / max(window.seconds, 1)
    if quiet_seconds > SILENT_SECONDS and missing_lines > SILENT_LINES:
        return Assessment("warning", "Silent", f"The last line came {quiet_seconds:.0f} s ago.")
    if growth.dropped > TOLERATED_LOSS * (growth.received + growth.dropped):
        detail = "The kernel is dropping datagrams. Raise net.core.rmem_max and receive_buffer."
        return Assessment("warning", "Losing lines", detail)
    if growth.rejected > TOLERATED_LOSS * growth.received:
        share = percent(growth.rejected / max(growth.received, growth.rejected))
        detail = f"{share} of recent lines cannot be read. Try ttld check --sample."
        return Assessment("warning" if growth.accepted else "bad", "Rejecting lines", detail)
    if growth.refused:
        return Assessment("warning", "Refusing connections", "An input is at its max_connections.")
    if snapshot.log_warnings:
        return Assessment("warning", "Perhaps misread", "\n".join(snapshot.log_warnings))
    if growth.accepted or (window.seconds < WINDOW_SECONDS and snapshot.lines.accepted):
        return Assessment("good", "Receiving", snapshot.reading)
    if growth.received or window.seconds < WINDOW_SECONDS:
        return Assessment("warning", "No line counts", "Lines arrive, but none is accepted.")
    return Assessment("warning", "Silent", "No lines are arriving, so nothing is being learned.")


def judge_enforcement(snapshot: Snapshot, window: Window) -> Assessment:
    health, growth = snapshot.enforcement, window.flow
    if health is None:
        return Assessment("idle", "Observing only", "ttld does not touch the proxy.")
    if health.stopped_reason:
        return Assessment("bad", "Stopped", health.stopped_reason)
    pauses = [reason for reason in PAUSE_REASONS if reason in snapshot.pauses]
    purges_fail = growth.failed_purges > TOLERATED_LOSS * growth.purges
    if purges_fail or "endpoint_failing" in pauses:
        # The share of origin errors lingers after an outage, and must not hide a present fault.
        detail = f"{explain_pauses(pauses, health)} {health.last_error or ''}".strip()
        if _ORIGIN_PAUSES.intersection(pauses):
            return Assessment("bad", "Origin in trouble, purges failing", detail)
        return Assessment("warning", "Purges failing", detail)
    if health.error_rate > TOLERATED_LOSS:
        detail = f"{percent(health.error_rate)} of recent requests failed at an origin."
        label = "Origin errors" if _ORIGIN_PAUSES.intersection(pauses) else "Recent origin errors"
        return Assessment("bad", label, f"{detail} {explain_pauses(pauses, health)}".strip())
    problems = [problem.text for problem in health.problems]
    if unusual := [reason for reason in pauses if reason not in ROUTINE_PAUSES]:
        label = f"Paused, {', '.join(unusual).replace('_', ' ')}"
        return Assessment("warning", label, "\n".join([explain_pauses(pauses, health), *problems]))
    if problems:
        return Assessment("warning", "A setting needs mending", "\n".join(problems))
    if growth.dropped_purges > TOLERATED_LOSS * growth.purges:
        return Assessment("warning", "Dropping purges", "Objects are left to the proxy to evict.")
    if not health.enforcing:
        return Assessment("waiting", "Not purging yet", explain_pauses(pauses, health))
    return Assessment("good", "Purging", explain_pauses(pauses, health))


def explain_pauses(reasons: Sequence[PauseReason], health: EnforcementHealth) -> str:
    sentences = [PAUSE_REASONS[reason] for reason in reasons]
    if health.spared_origin_names and _ORIGIN_PAUSES.intersection(reasons):
        names = [printable(name, 100) or "(no host)" for name in health.spared_origin_names]
        more = health.spared_origins - len(names)
        sentences.append(f"Spared: {', '.join(names)}{f' and {more:,} more' if more > 0 else ''}.")
    return " ".join(sentences)


def judge_daemon(snapshot: Snapshot) -> Assessment:
    errors = {"State not saved": snapshot.state.error, "Reload failed": snapshot.reload.error}
    if failures := {label: error for label, error in errors.items() if error}:
        return Assessment("warning", ", ".join(failures), "\n".join(failures.values()))
    if settings := ", ".join(snapshot.reload.needs_restart):
        return Assessment("warning", "Restart needed", f"A reload cannot change {settings}.")
    return Assessment("good", "Running")


def judge_all(parts: Sequence[tuple[str, Assessment]]) -> Assessment:
    """The headline: the worst of the named parts, and a list of those that are not well."""
    worst_first = sorted(parts, key=lambda part: -MILDEST_FIRST.index(part[1].level))
    level = worst_first[0][1].level
    if level in ("good", "idle"):
        return Assessment("good", "All is well", "Lines are arriving, and nothing is off target.")
    shown = ("waiting",) if level == "waiting" else ("warning", "bad")
    notes = [
        f"{name}: {part.label[0].lower()}{part.label[1:]}"
        for name, part in worst_first
        if part.level in shown
    ]
    if len(notes) > 5:
        notes[4:] = [f"and {len(notes) - 4} more"]
    return Assessment(
        level, "Settling" if level == "waiting" else "Needs attention", " · ".join(notes)
    )
