"""The cards of the capacities and of the content types."""

from collections.abc import Sequence

from ttld.base.units import format_duration, format_size
from ttld.control.figures import Figures
from ttld.daemon.snapshot import Snapshot
from ttld.daemon.web.api import HitRates, format_saving
from ttld.daemon.web.status_page.assessments import judge_content_type, judge_space, percent
from ttld.daemon.web.status_page.cards import Card, Chart, Fact, Series, chart, format_rate
from ttld.daemon.web.status_page.history import Point, Window

_STARTS: dict[str | None, str] = {
    "cold": "a cold start",
    "saved_state": "saved state",
    "config": "initial_ttl",
    "model": "the traffic model",
    "histogram": "the live histogram",
}


def space_card(name: str, snapshot: Snapshot, windows: Sequence[Window]) -> Card:
    space, health = snapshot.spaces[name], snapshot.health_of_space(name)
    rates = [window.hit_rates(space.content_types) for window in windows]
    held: list[float | None] = [window.now.space_size_bytes.get(name) for window in windows]
    limit: Series = ("capacity", "target", [space.capacity_bytes] * len(windows))
    facts = [("Objects, simulated", f"{space.objects:,}")]
    if space.headroom_bytes:
        facts.append(("Kept free for the proxy", format_size(space.headroom_bytes)))
    if health.saved_requests is not None and health.saved_bytes is not None:
        saving = format_saving(health.saved_requests, health.saved_bytes)
        facts.insert(0, ("Saved at the origin, against a simulated LRU", saving))
    return Card(
        name=f"Capacity: {name}",
        subtitle=f"maximize {space.maximize} · storage {space.storage}",
        assessment=judge_space(name, snapshot),
        facts=facts,
        charts=[
            _hit_chart("object", rates),
            _hit_chart("byte", rates),
            chart("Simulated size", [("held", "main", held), limit], format_size),
        ],
    )


def content_type_card(
    name: str, snapshot: Snapshot, windows: Sequence[Window], last_minute: Window
) -> Card:
    figures = snapshot.content_types[name]
    subtitle = [figures.policy]
    if (latest := windows[-1]).seconds:
        per_second = latest.counters([name]).requests / latest.seconds
        subtitle.append(f"{format_rate(per_second)} requests/s")
    subtitle.append(snapshot.treatment_of(name))
    fills_space = snapshot.settings[name].fills_space
    return Card(
        name=name,
        subtitle=" · ".join(subtitle),
        assessment=judge_content_type(name, snapshot, last_minute),
        facts=_facts(figures, has_target=not fills_space) if figures.requests else [],
        charts=_content_type_charts(name, snapshot, windows),
    )


def _content_type_charts(name: str, snapshot: Snapshot, windows: Sequence[Window]) -> list[Chart]:
    figures, settings = snapshot.content_types[name], snapshot.settings[name]
    points = [window.now.points.get(name) for window in windows]
    rates = [window.hit_rates([name]) for window in windows]
    sizes: list[Series] = [
        ("held", "main", _values(points, "cache_size_bytes")),
        ("target", "target", _values(points, "target_size_bytes")),
    ]
    size_chart = chart("Simulated size", sizes, format_size)
    if settings.space and settings.fills_space:
        if snapshot.spaces[settings.space.name].content_types == [name]:
            return []  # its capacity's card shows the same
        return [_hit_chart("object", rates), _hit_chart("byte", rates), size_chart]
    ttl_label = "median TTL" if settings.traits.learns else "TTL"
    ttls: list[Series] = [(ttl_label, "main", _values(points, "ttl_seconds"))]
    if settings.traits.has_filter_ttl:
        ttls.append(("first-time TTL", "second", _values(points, "filter_ttl_seconds")))
    target: Series = ("target", "target", _values(points, "target_hit_rate"))
    return [
        _hit_chart(figures.metric, rates, target),
        chart("Time to live", ttls, format_duration),
        size_chart,
    ]


def _hit_chart(metric: str, rates: Sequence[HitRates], reference: Series | None = None) -> Chart:
    series = [
        ("simulated", "main", _values(rates, f"simulated_{metric}")),
        ("proxy", "second", _values(rates, f"real_{metric}")),
        reference or ("LRU, simulated", "target", _values(rates, f"lru_{metric}")),
    ]
    return chart(f"{metric.title()} hit rate", series, percent, top=1.0)


def _values(records: Sequence[Point | HitRates | None], field: str) -> list[float | None]:
    return [getattr(record, field, None) for record in records]


def _facts(figures: Figures, *, has_target: bool) -> list[Fact]:
    # Both rates, always: a policy can buy one with the other.
    facts = [
        ("Object hits, simulated", percent(figures.recent_object_hit_rate)),
        ("Byte hits, simulated", percent(figures.recent_byte_hit_rate)),
    ]
    if has_target:
        if figures.max_hit_rate is not None:
            facts.append(("Most that any TTL gives", percent(figures.max_hit_rate)))
        size_rate = format_duration(figures.recent_size_rate_seconds)
        if figures.target_size_rate_seconds is not None:
            size_rate += f", target {format_duration(figures.target_size_rate_seconds)}"
        facts.append(("Size rate", size_rate))
    facts.append(("Objects", f"{figures.cache_objects:,}"))
    if figures.max_keys:
        facts.append(("Keys", f"{figures.keys:,} of {figures.max_keys:,}"))
    if figures.start in _STARTS:
        facts.append(("Began from", _STARTS[figures.start]))
    return facts
