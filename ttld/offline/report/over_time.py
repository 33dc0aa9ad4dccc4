"""Charts of hit rate, TTLs and size over time."""

from collections.abc import Mapping, Sequence

from ttld.control.figures import Figures
from ttld.offline.replay.series import Point, Series, utc_time
from ttld.offline.report.chart import Axis, Chart, Line
from ttld.offline.report.page import Page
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
    rate_field = f"{figures.metric}_hit_rate"
    rates = [_line(label, points, rate_field) for label, points in runs.items()]
    ttls = [_line(label, points, "ttl_seconds") for label, points in runs.items()]
    sizes = [_line(label, points, "mean_size_bytes") for label, points in runs.items()]
    points = next(iter(runs.values()))
    if len(runs) == 1 and any(point.filter_ttl_seconds != point.ttl_seconds for point in points):
        ttls = [
            ttls[0],
            _line("filter TTL", points, "filter_ttl_seconds"),
        ]
    span = [points[0].start_seconds, points[-1].end_seconds]
    if figures.target_hit_rate:
        rates.append(Line("target", span, [figures.target_hit_rate] * 2, "reference"))
    if figures.target_mean_size_bytes and len(runs) == 1:
        sizes.append(Line("target", span, [figures.target_mean_size_bytes] * 2, "reference"))
    rate_axis = Axis(f"{figures.metric.title()} hit rate", "share")
    title = "Hit rate against its target" if figures.target_hit_rate else "Hit rate"
    page.charts(Chart(title, _TIME, rate_axis, rates))
    size_chart = Chart("Bytes held", _TIME, Axis("Mean size", "bytes", _far_apart(sizes)), sizes)
    ttls = [line for line in ttls if any(ttl is not None for ttl in line.ys)]
    if ttls:
        page.charts(
            Chart("TTLs", _TIME, Axis("TTL", "seconds", _far_apart(ttls)), ttls), size_chart
        )
    else:
        page.charts(size_chart)


def _line(label: str, points: Sequence[Point], field: str) -> Line:
    """A TTL is read at the end of its interval. The other figures are drawn at the middle."""
    share = 1 if field.endswith("ttl_seconds") else 0.5
    times = [p.start_seconds + share * (p.end_seconds - p.start_seconds) for p in points]
    return Line(label, times, [getattr(point, field) for point in points])


def _far_apart(lines: Sequence[Line]) -> bool:
    """Whether a linear axis would flatten one of the lines."""
    peaks = [peak for line in lines if (peak := max((y or 0 for y in line.ys), default=0))]
    return bool(peaks) and max(peaks) > _WIDEST_LINEAR_RANGE * min(peaks)
