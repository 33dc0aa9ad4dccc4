"""The page's judgements and the latest rates, without its charts."""

from collections.abc import Sequence

from ttld.daemon.snapshot import Snapshot
from ttld.daemon.web.api import HitRates, LiveStatus, SpaceStatus, TypeStatus
from ttld.daemon.web.status_page import assessments
from ttld.daemon.web.status_page.health_cards import health_cards
from ttld.daemon.web.status_page.history import History, Moment, Window

# Fewer requests than this give a rate that is mostly chance.
FEWEST_REQUESTS = 100


def build_status(
    snapshot: Snapshot, history: History, now: Moment, uptime_seconds: float
) -> LiveStatus:
    window = Window(history.before(now, assessments.WINDOW_SECONDS), now)
    parts = {card.name: card.assessment for card in health_cards(snapshot, window, uptime_seconds)}
    spaces = {name: _space_status(name, snapshot, window) for name in snapshot.spaces}
    types = {name: _type_status(name, snapshot, window) for name in snapshot.content_types}
    judged = [
        *parts.items(),
        *((f"Capacity: {name}", space.assessment) for name, space in spaces.items()),
        *((name, each.assessment) for name, each in types.items()),
    ]
    return LiveStatus(
        assessment=assessments.judge_all(judged),
        parts=parts,
        reading=snapshot.reading,
        spaces=spaces,
        content_types=types,
    )


def _hit_rates(names: Sequence[str], window: Window) -> HitRates:
    """Over the window, or since the first request if the window has too few."""
    now = window.now.sum_of(names)
    if now is None or window.counters(names).requests >= FEWEST_REQUESTS:
        return window.hit_rates(names)
    return now.hit_rates()


def _space_status(name: str, snapshot: Snapshot, window: Window) -> SpaceStatus:
    space, health = snapshot.spaces[name], snapshot.health_of_space(name)
    return SpaceStatus(
        assessment=assessments.judge_space(name, snapshot),
        capacity_bytes=space.capacity_bytes,
        simulated_size_bytes=space.size_bytes,
        hit_rates=_hit_rates(space.content_types, window),
        saved_requests=health.saved_requests,
        saved_bytes=health.saved_bytes,
    )


def _type_status(name: str, snapshot: Snapshot, window: Window) -> TypeStatus:
    health, treatment = snapshot.health_of(name), snapshot.treatment_of(name)
    pauses = health.pauses if health else ()
    why = ""
    if snapshot.enforcement:
        why = assessments.explain_pauses(pauses, snapshot.enforcement)
        if treatment == "stopped":
            why = snapshot.enforcement.stopped_reason or ""
    return TypeStatus(
        status=snapshot.status_of(name),
        assessment=assessments.judge_content_type(name, snapshot, window),
        treatment=treatment,
        pauses=list(pauses),
        why=why,
        hit_rates=_hit_rates([name], window),
    )
