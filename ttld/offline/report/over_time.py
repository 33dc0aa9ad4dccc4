"""Charts of hit rate, TTLs and size over time."""

from collections.abc import Mapping, Sequence

from ttld.control.figures import Figures
from ttld.offline.replay.series import Point, Series, utc_time
from ttld.offline.report import gain
from ttld.offline.report.chart import Axis, Chart, Line, Style
from ttld.offline.report.page import Page
from ttld.offline.report.wording import fills_space, has_filter_ttl
from ttld.offline.source import log_name
from ttld.offline.sweep.result import Run

_MOST_CHARTED_TYPES = 8
_UNITS_SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}
_TIME = Axis("Time", "time")
_WIDEST_LINEAR_RANGE = 8


def charted_types(content_types: Mapping[str, Figures]) -> list[str]:
    """The busiest content types, in their own order."""
    active = [name for name, figures in content_types.items() if figures.requests]
    busiest = sorted(active, key=lambda name: -content_types[name].requests)[:_MOST_CHARTED_TYPES]
    return [name for name in active if name in busiest]


def note_uncharted_types(page: Page, content_types: Mapping[str, Figures]) -> None:
    active = sum(bool(figures.requests) for figures in content_types.values())
    if active > _MOST_CHARTED_TYPES:
        page.text(f"Charts show the {_MOST_CHARTED_TYPES} busiest of {active} content types.")


def scope_text(run: Run, series: Series) -> str:
    points = next(iter(series.content_types.values()))
    start, end = utc_time(points[0].start_seconds), utc_time(points[-1].end_seconds)
    return (
        f"{log_name(run.files)}: {run.total.requests:,} requests, "
        f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"
    )


def interval_text(series: Series) -> str:
    seconds = series.interval_seconds
    unit, length = next(unit for unit in _UNITS_SECONDS.items() if seconds % unit[1] == 0)
    span = f"one {unit}" if seconds == length else f"{seconds // length} {unit}s"
    return f"Each point covers {span}."


def add_time_charts(page: Page, figures: Figures, runs: Mapping[str, Sequence[Point]]) -> None:
    """`runs` share the metric and the targets of `figures`."""
    points = next(iter(runs.values()))
    sizes = [_line(label, own, "mean_size_bytes") for label, own in runs.items()]
    if len(runs) == 1:
        sizes += _level("target", points, figures.target_mean_size_bytes)
    size_chart = Chart("Bytes held", _TIME, Axis("Mean size", "bytes", _far_apart(sizes)), sizes)
    if fills_space(figures):
        for metric in ("object", "byte"):
            page.charts(_rate_chart(f"{metric.title()} hit rate", metric, runs))
        page.charts(size_chart)
        return
    title = "Hit rate against its target" if figures.target_hit_rate else "Hit rate"
    page.charts(_rate_chart(title, figures.metric, runs, figures.target_hit_rate))
    ttls = [_line(label, own, "ttl_seconds") for label, own in runs.items()]
    ttls = [line for line in ttls if any(ttl is not None for ttl in line.ys)]
    has_second_ttl = any(p.filter_ttl_seconds not in (None, p.ttl_seconds) for p in points)
    if len(runs) == 1 and has_second_ttl and has_filter_ttl(figures.policy):
        ttls.append(_line("first-time TTL", points, "filter_ttl_seconds"))
    ttl_chart = Chart("TTLs", _TIME, Axis("TTL", "seconds", _far_apart(ttls)), ttls)
    page.charts(*([ttl_chart] if ttls else []), size_chart)


def _rate_chart(
    title: str, metric: str, runs: Mapping[str, Sequence[Point]], target: float | None = None
) -> Chart:
    points = next(iter(runs.values()))
    field = f"{metric}_hit_rate"
    others = [
        _line(gain.LRU, points, f"lru_{field}"),
        _line(gain.REAL, points, f"proxy_{field}", "real"),
    ]
    others = [line for line in others if any(rate is not None for rate in line.ys)]
    mark = " (simulated)" if others else ""
    lines = [_line(label + mark, own, field) for label, own in runs.items()]
    lines += [*others, *_level("target", points, target)]
    return Chart(title, _TIME, Axis(f"{metric.title()} hit rate", "share"), lines)


def _level(label: str, points: Sequence[Point], level: float | None) -> list[Line]:
    span = [points[0].start_seconds, points[-1].end_seconds]
    return [Line(label, span, [level, level], "reference")] if level else []


def _line(label: str, points: Sequence[Point], field: str, style: Style = "line") -> Line:
    """A TTL is read at the end of its interval. The other figures are drawn at the middle."""
    share = 1 if field.endswith("ttl_seconds") else 0.5
    times = [p.start_seconds + share * (p.end_seconds - p.start_seconds) for p in points]
    return Line(label, times, [getattr(point, field) for point in points], style)


def _far_apart(lines: Sequence[Line]) -> bool:
    """Whether a linear axis would flatten one of the lines."""
    peaks = [peak for line in lines if (peak := max((y or 0 for y in line.ys), default=0))]
    return bool(peaks) and max(peaks) > _WIDEST_LINEAR_RANGE * min(peaks)
