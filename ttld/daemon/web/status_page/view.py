"""Everything that the page shows, as text and series. It is no public API."""

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter

from msgspec import Struct

from ttld.base.units import format_duration, format_size
from ttld.config.policies import POLICIES
from ttld.control.figures import Figures
from ttld.daemon.snapshot import InputHealth, Snapshot
from ttld.daemon.web.status_page import assessments
from ttld.daemon.web.status_page.assessments import Assessment, Window, percent
from ttld.daemon.web.status_page.history import History, Moment, Point
from ttld.version import VERSION

# With many content types the charts get coarser, so that a page never holds up the event loop.
MAX_POINTS = 4000
_STARTS: dict[str | None, str] = {
    "cold": "a cold start",
    "saved_state": "saved state",
    "config": "initial_ttl",
    "model": "the traffic model",
    "histogram": "the live histogram",
}

Fact = tuple[str, str]


class Line(Struct):
    label: str
    role: str
    now: str
    values: list[float | None]


class Chart(Struct):
    """Lines on an axis from 0 to `top`."""

    title: str
    top: float
    top_label: str
    lines: list[Line]


class Card(Struct):
    name: str
    assessment: Assessment
    facts: list[Fact]
    subtitle: str = ""
    charts: list[Chart] = []


class View(Struct):
    assessment: Assessment
    span: str
    rate_window: str
    ages_seconds: list[float]
    content_types: list[Card]
    health: list[Card]


def build_view(snapshot: Snapshot, history: History, now: Moment, uptime_seconds: float) -> View:
    stride = 1 + len(history.samples) * len(now.points) // MAX_POINTS
    samples = [*history.samples[::stride], now]
    window = Window(history.before(now, assessments.WINDOW_SECONDS), now)
    content_types = [
        _content_type_card(name, snapshot, samples, window) for name in snapshot.content_types
    ]
    health = [
        _inputs_card(snapshot, window, uptime_seconds),
        _enforcement_card(snapshot, window),
        _daemon_card(snapshot, uptime_seconds),
    ]
    ages_seconds = [round(now.time_seconds - sample.time_seconds, 2) for sample in samples]
    rate_base = history.rate_base() or now
    return View(
        assessment=assessments.judge_all(
            [(card.name, card.assessment) for card in health + content_types]
        ),
        span=_roughly(ages_seconds[0]),
        rate_window=_roughly(now.time_seconds - rate_base.time_seconds),
        ages_seconds=ages_seconds,
        content_types=content_types,
        health=health,
    )


def _content_type_card(
    name: str, snapshot: Snapshot, samples: Sequence[Moment], window: Window
) -> Card:
    figures = snapshot.content_types[name]
    points = [sample.points.get(name) for sample in samples]
    subtitle = [figures.policy]
    if (request_rate := window.now.points[name].request_rate) is not None:
        subtitle.append(f"{_rate(request_rate)} requests/s")
    if snapshot.enforcement:
        subtitle.append("enforced" if name in snapshot.enforcement.enforcing else "not enforced")
    hit_lines = {
        "hit_rate": ("simulated", "main"),
        "proxy_hit_rate": ("proxy", "second"),
        "target_hit_rate": ("target", "target"),
    }
    ttl_lines = {"ttl_seconds": ("TTL", "main")}
    if POLICIES[figures.policy].has_filter_ttl:
        ttl_lines["filter_ttl_seconds"] = ("filter TTL", "second")
    size_lines = {"cache_size_bytes": ("held", "main"), "target_size_bytes": ("target", "target")}
    return Card(
        name=name,
        subtitle=" · ".join(subtitle),
        assessment=assessments.judge_content_type(figures, window.evicted_keys(name)),
        facts=_content_type_facts(figures),
        charts=[
            _chart(f"{figures.metric.title()} hit rate", hit_lines, points, percent, top=1.0),
            _chart("Time to live", ttl_lines, points, format_duration),
            _chart("Simulated size", size_lines, points, format_size),
        ],
    )


def _chart(
    title: str,
    fields: Mapping[str, tuple[str, str]],
    points: Sequence[Point | None],
    show: Callable[[float], str],
    top: float | None = None,
) -> Chart:
    """`fields` maps fields of Point to a label and a role. Empty side lines are left out."""
    lines = []
    highest = 0.0
    for field, (label, role) in fields.items():
        read = attrgetter(field)
        values = [read(point) if point else None for point in points]
        known = [value for value in values if value is not None]
        if known or role == "main":
            lines.append(Line(label, role, "–" if values[-1] is None else show(values[-1]), values))
            highest = max(highest, max(known, default=0))
    top = top or float(f"{highest * 1.15:.2g}") or 1.0
    return Chart(title, top, show(top).replace(".0%", "%"), lines)


def _content_type_facts(figures: Figures) -> list[Fact]:
    if not figures.requests:
        return []
    # Both rates, always: a policy can buy one with the other.
    facts = [
        ("Object hits", percent(figures.recent_object_hit_rate)),
        ("Byte hits", percent(figures.recent_byte_hit_rate)),
    ]
    if figures.max_hit_rate is not None:
        facts.append(("Ceiling", percent(figures.max_hit_rate)))
    size_rate = format_duration(figures.recent_size_rate_seconds)
    if figures.target_size_rate_seconds is not None:
        size_rate += f", target {format_duration(figures.target_size_rate_seconds)}"
    facts += [("Size rate", size_rate), ("Objects", f"{figures.cache_objects:,}")]
    if figures.max_keys:
        facts.append(("Keys", f"{figures.keys:,} of {figures.max_keys:,}"))
    if figures.start in _STARTS:
        facts.append(("Began from", _STARTS[figures.start]))
    return facts


def _inputs_card(snapshot: Snapshot, window: Window, uptime_seconds: float) -> Card:
    lines = snapshot.lines
    facts = [
        ("Lines a second", _rate_of(window.growth.received, window)),
        ("Accepted", f"{lines.accepted:,}"),
        ("Skipped", _by_reason(lines.skipped)),
        ("Rejected", _by_reason(lines.rejected)),
        ("Dropped by the kernel", f"{snapshot.datagrams_dropped:,}"),
    ]
    if snapshot.connections_refused:
        facts.append(("Connections refused", f"{snapshot.connections_refused:,}"))
    facts += [(source.listen, _describe_input(source)) for source in snapshot.inputs]
    return Card("Inputs", assessments.judge_inputs(snapshot, window, uptime_seconds), facts)


def _describe_input(source: InputHealth) -> str:
    notes = [format_size(source.received_bytes)]
    if source.format:
        notes.append(source.format)
    if source.connections is not None:
        notes.append(f"{source.connections} open")
    return ", ".join(notes)


def _enforcement_card(snapshot: Snapshot, window: Window) -> Card:
    facts = []
    if health := snapshot.enforcement:
        facts = [
            (health.proxy, health.address),
            ("Purges a second", _rate_of(window.growth.purges, window)),
            *((result.capitalize(), f"{count:,}") for result, count in health.purges.items()),
            ("Waiting", f"{health.queue_keys:,}"),
        ]
    return Card("Enforcement", assessments.judge_enforcement(snapshot, window), facts)


def _daemon_card(snapshot: Snapshot, uptime_seconds: float) -> Card:
    facts = [
        ("Version", VERSION),
        ("Up for", _roughly(uptime_seconds)),
        ("State directory", snapshot.state.directory or "none, so nothing is saved"),
    ]
    return Card("Daemon", assessments.judge_daemon(snapshot), facts)


def _roughly(seconds: float) -> str:
    for unit, unit_seconds in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_seconds:
            return f"{seconds / unit_seconds:.0f} {unit}"
    return f"{seconds:.0f} s"


def _by_reason(counts: Mapping[str, int]) -> str:
    commonest_first = sorted(counts.items(), key=lambda item: -item[1])
    return ", ".join(f"{count:,} {reason}" for reason, count in commonest_first if count) or "0"


def _rate_of(count: int, window: Window) -> str:
    return _rate(count / window.seconds) if window.seconds else "–"


def _rate(per_second: float) -> str:
    return f"{per_second:,.0f}" if per_second >= 9.95 else f"{per_second:.2g}"
