"""Says in words whether each content type, and each part of the daemon, is doing its job."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct, structs

from ttld.control.figures import Figures
from ttld.daemon.snapshot import Snapshot
from ttld.daemon.web.status_page.history import Flow, Moment

Level = Literal["good", "idle", "waiting", "warning", "bad"]
MILDEST_FIRST: tuple[Level, ...] = ("idle", "good", "waiting", "warning", "bad")

# The same share as in the shipped alerts: a few bad lines are normal in any log.
TOLERATED_LOSS = 0.01
WINDOW_SECONDS = 60


class Assessment(Struct):
    level: Level
    label: str
    detail: str = ""


class Window(Struct):
    """The stretch of time that health is judged on."""

    then: Moment
    now: Moment

    @property
    def seconds(self) -> float:
        return self.now.time_seconds - self.then.time_seconds

    @property
    def growth(self) -> Flow:
        pairs = zip(structs.astuple(self.now.flow), structs.astuple(self.then.flow), strict=True)
        return Flow(*(max(0, now - then) for now, then in pairs))

    def evicted_keys(self, name: str) -> int:
        now = self.now.points[name]
        return now.counters.evicted_keys - self.then.points.get(name, now).counters.evicted_keys


def percent(share: float) -> str:
    return f"{share:.1%}"


def judge_content_type(figures: Figures, evicted_keys: int) -> Assessment:
    target = figures.target_hit_rate
    if not figures.requests:
        return Assessment("idle", "No requests", "No request has matched this type yet.")
    if target and figures.status == "infeasible":
        return Assessment("bad", "Target out of reach", _why_out_of_reach(figures, target))
    if evicted_keys > 0:
        detail = "Keys are being forgotten before their time. Raise max_keys."
        return Assessment("warning", "Key table full", detail)
    if target is None:
        return Assessment("idle", "No target", "The TTL is fixed.")
    if figures.status == "off_target":
        by_bytes = figures.metric == "byte"
        recent = figures.recent_byte_hit_rate if by_bytes else figures.recent_object_hit_rate
        detail = f"Lately {percent(recent)} simulated, for a target of {percent(target)}."
        return Assessment("warning", "Off target", detail)
    if figures.status == "over_budget":
        detail = "The hit rate comes first, and needs more than the size target."
        return Assessment("warning", "Over budget", detail)
    if figures.status == "tracking":
        return Assessment("good", "On target")
    return Assessment("waiting", "Warming up")


def _why_out_of_reach(figures: Figures, target: float) -> str:
    ceiling = figures.max_hit_rate or 0.0
    if ceiling > target and figures.proxy_hits < figures.hits:
        return "The proxy loses too many hits by itself. Check its limits and the origin's max-age."
    return (
        f"On this traffic no TTL gives more than {percent(ceiling)}. "
        "Lower hit_rate, raise max_ttl, or look for a crawler."
    )


def judge_inputs(snapshot: Snapshot, window: Window, uptime_seconds: float) -> Assessment:
    growth = window.growth
    if not snapshot.last_line_time_seconds:
        level: Level = "waiting" if uptime_seconds < WINDOW_SECONDS else "warning"
        return Assessment(level, "No lines yet", "Point the proxy's log at one of these inputs.")
    if growth.dropped > TOLERATED_LOSS * (growth.received + growth.dropped):
        detail = "The kernel is dropping datagrams. Raise net.core.rmem_max and receive_buffer."
        return Assessment("warning", "Losing lines", detail)
    if growth.rejected > TOLERATED_LOSS * growth.received:
        share = percent(growth.rejected / max(growth.received, growth.rejected))
        detail = f"{share} of recent lines cannot be read. Try ttld check --sample."
        return Assessment("warning" if growth.accepted else "bad", "Rejecting lines", detail)
    if growth.refused:
        return Assessment("warning", "Refusing connections", "An input is at its max_connections.")
    if growth.accepted or (window.seconds < WINDOW_SECONDS and snapshot.lines.accepted):
        return Assessment("good", "Receiving")
    if growth.received or window.seconds < WINDOW_SECONDS:
        return Assessment("warning", "No line counts", "Lines arrive, but none is accepted.")
    return Assessment("warning", "Silent", "No lines are arriving, so nothing is being learned.")


def judge_enforcement(snapshot: Snapshot, window: Window) -> Assessment:
    health, growth = snapshot.enforcement, window.growth
    if health is None:
        return Assessment("idle", "Observing only", "ttld does not touch the proxy.")
    if health.stopped_reason:
        return Assessment("bad", "Stopped", health.stopped_reason)
    if growth.failed_purges > TOLERATED_LOSS * growth.purges:
        return Assessment("warning", "Purges failing", health.last_error or "")
    if growth.dropped_purges > TOLERATED_LOSS * growth.purges:
        return Assessment("warning", "Dropping purges", "Objects are left to the proxy to evict.")
    if not health.enforcing:
        detail = "Purging begins once a loop has reached its target and the log is steady."
        return Assessment("waiting", "Not purging yet", detail)
    return Assessment("good", "Purging")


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
    notes = [f"{name}: {part.label.lower()}" for name, part in worst_first if part.level in shown]
    if len(notes) > 5:
        notes[4:] = [f"and {len(notes) - 4} more"]
    return Assessment(
        level, "Settling" if level == "waiting" else "Needs attention", " · ".join(notes)
    )
