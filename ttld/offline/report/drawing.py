"""Draws a chart as inline SVG, with Matplotlib."""

import io
import itertools
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC
from typing import Any

import matplotlib
import matplotlib.axis
import matplotlib.style
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttld.base.text import printable
from ttld.base.units import format_duration, format_size
from ttld.config.policies import POLICIES
from ttld.offline.report.chart import Axis, Chart, Line

# From Okabe and Ito's palette for colour-blind readers. Each colour has its own marker too.
_LOOKS = (
    ("#0072B2", "o"),
    ("#D55E00", "s"),
    ("#009E73", "^"),
    ("#CC79A7", "D"),
    ("#56B4E9", "v"),
    ("#E69F00", "P"),
    ("#000000", "X"),
)
_POLICY_LOOKS = dict(
    zip((name for name, each in POLICIES.items() if each.adapts), _LOOKS, strict=False)
)
_DASHES = ("solid", "dashdot", "dotted", "dashed")
_REFERENCE_DASHES = ((0, (5, 3)), (0, (1, 2)), (0, (6, 2, 1, 2)))
_GREY = "#444444"
_DAY_SECONDS = 86400
_ROUND_SECONDS = (
    *(digit * 10.0**power for power in range(-6, 1) for digit in (1, 2, 5)),
    *(10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200),
    *(digit * _DAY_SECONDS * 10**power for power in range(5) for digit in (1, 2, 5)),
)
_STYLE: dict[Any, Any] = {
    # Text stays text, so that it can be searched and read aloud.
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#888888",
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


def draw(chart: Chart, *, wide: bool, number: int) -> str:
    """The SVG element. `number` keeps its ids apart from those of the page's other charts."""
    style = {**_STYLE, "svg.hashsalt": f"chart{number}"}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        columns = min(len(chart.lines), _legend_columns(chart.lines, wide)) or 1
        height = (3.4 if wide else 2.9) + 0.22 * math.ceil(len(chart.lines) / columns)
        figure = Figure(figsize=(10.4 if wide else 5.1, height), layout="constrained")
        axes = figure.add_subplot()
        _plot(axes, chart)
        labels = [printable(line.label, 60) for line in chart.lines]
        if labels:
            figure.legend(axes.get_lines(), labels, loc="outside lower center", ncols=columns)
        text = io.StringIO()
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", metadata=no_metadata)
    svg = text.getvalue()
    return re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])


def _legend_columns(lines: Sequence[Line], wide: bool) -> int:
    longest = max((len(line.label) for line in lines), default=0)
    return max(1, (140 if wide else 68) // (longest + 9))


def _plot(axes: Axes, chart: Chart) -> None:
    drawn_xs: list[float] = []
    drawn_ys: list[float] = []
    for line, look in zip(chart.lines, _looks(chart.lines), strict=True):
        xs, ys = _coordinates(line.xs, chart.x), _coordinates(line.ys, chart.y)
        shown = [not math.isnan(x + y) for x, y in zip(xs, ys, strict=True)]
        if not look["marker"]:
            look |= {"marker": ".", "markevery": _lone_points(shown)}
            if not look["markevery"]:
                look["marker"] = ""
        axes.plot(xs, ys, **look)
        drawn_xs += itertools.compress(xs, shown)
        drawn_ys += itertools.compress(ys, shown)
    if chart.x.log and drawn_xs:
        axes.set_xscale("log")
    if chart.y.log and drawn_ys:
        axes.set_yscale("log")
    elif chart.y.unit in ("bytes", "seconds"):
        axes.set_ylim(0, 1.05 * max(drawn_ys, default=0) or 1)
    elif chart.y.unit == "share" and drawn_ys:
        axes.set_ylim(max(-0.01, min(drawn_ys) - 0.05), min(1.01, max(drawn_ys) + 0.05))
    _mark_axis(axes.xaxis, chart.x)
    _mark_axis(axes.yaxis, chart.y)


def _lone_points(shown: list[bool]) -> list[int]:
    """Points with a gap on both sides, which a plain line would not show."""
    padded = [False, *shown, False]
    return [place for place in range(len(shown)) if padded[place : place + 3] == [0, 1, 0]]


def _coordinates(values: Sequence[float | None], axis: Axis) -> list[float]:
    scale = 1 / _DAY_SECONDS if axis.unit == "time" else 1  # Matplotlib counts days since 1970
    return [
        math.nan
        if value is None or not math.isfinite(value) or (axis.log and value <= 0)
        else value * scale
        for value in values
    ]


def _looks(lines: Sequence[Line]) -> Iterator[dict[str, Any]]:
    """A label that starts with a policy's name takes that policy's colour."""
    policies = [_POLICY_LOOKS.get(re.split("[ ,]", line.label.lower())[0]) for line in lines]
    spare = itertools.cycle(_LOOKS[len(_POLICY_LOOKS) :] if any(policies) else _LOOKS)
    reference_dashes = itertools.cycle(_REFERENCE_DASHES)
    uses: Counter[str] = Counter()
    for line, policy_look in zip(lines, policies, strict=True):
        if line.style == "reference":
            yield {"color": _GREY, "linestyle": next(reference_dashes), "lw": 1.2, "marker": ""}
            continue
        if line.style == "real":
            yield {"color": "#000000", "linestyle": (0, (1, 1.5)), "lw": 1.3, "marker": ""}
            continue
        look = policy_look or next(spare)
        colour = look[0]
        # Lines that share a colour differ in their dashes and their markers.
        _, marker = _LOOKS[(_LOOKS.index(look) + uses[colour]) % len(_LOOKS)]
        dashes = _DASHES[uses[colour] % len(_DASHES)]
        uses[colour] += 1
        yield {
            "color": colour,
            "linestyle": "none" if line.style == "points" else dashes,
            "lw": 1.5,
            "marker": "" if line.style == "line" else marker,
            "markersize": 5.5,
        }


def _mark_axis(drawn: matplotlib.axis.Axis, axis: Axis) -> None:
    log = drawn.get_scale() == "log"
    note = " (UTC)" if axis.unit == "time" else " (log scale)" if log else ""
    drawn.set_label_text(printable(axis.label) + note)
    drawn.set_minor_locator(ticker.NullLocator())
    if axis.unit == "time":
        _mark_times(drawn)
        return
    low, high = drawn.get_view_interval()
    if axis.unit == "seconds" and high > 120:
        drawn.set_major_locator(ticker.FixedLocator(_round_durations(low, high, log)))
    elif log:
        drawn.set_major_locator(ticker.FixedLocator(_log_ticks(low, high)))
    else:
        drawn.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    drawn.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value, axis)))


def _log_ticks(low: float, high: float) -> list[float]:
    """The roundest numbers of which at least three lie in view."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in ((1,), (1, 3), (1, 2, 5)):
        ticks = [digit * 10.0**power for power in powers for digit in digits]
        if len(inside := [tick for tick in ticks if low <= tick <= high]) > 2:
            return inside[:: math.ceil(len(inside) / 7)]
    even = ticker.MaxNLocator(5, steps=[1, 2, 5, 10], min_n_ticks=3).tick_values(low, high)
    return [tick for tick in even if low <= tick <= high]


def _mark_times(drawn: matplotlib.axis.Axis) -> None:
    calendar: Any = dates  # untyped
    first, last = drawn.get_view_interval()
    year_9999 = 2_932_896
    # Ticks are whole seconds, so the axis spans a few at least.
    last = min(max(last, first + 5 / _DAY_SECONDS), year_9999)
    drawn.set_view_interval(max(min(first, last - 5 / _DAY_SECONDS), 0), last, ignore=True)
    locator = calendar.AutoDateLocator(tz=UTC, minticks=3, maxticks=7)
    formatter = calendar.ConciseDateFormatter(locator, tz=UTC)
    formatter.formats[2] = "%b %d"
    formatter.formats[5] = formatter.zero_formats[5] = "%H:%M:%S"
    formatter.zero_formats[2:4] = ["%b %d", "%b %d"]
    formatter.offset_formats[2:] = ["%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
    drawn.set_major_locator(locator)
    drawn.set_major_formatter(formatter)


def _round_durations(low: float, high: float, log: bool) -> list[float]:
    """Ticks at whole minutes, hours and days."""
    inside = [seconds for seconds in _ROUND_SECONDS if low <= seconds <= high]
    if log and len(inside) > 2:
        return inside[:: math.ceil(len(inside) / 7)]
    step = next((step for step in _ROUND_SECONDS if high - low <= 7 * step), high - low)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _short_number(value: float) -> str:
    if abs(value) < 10_000:
        return f"{value:,.10g}"
    power = min(int(math.log10(abs(value)) + 1e-9) // 3, 4)
    return f"{value / 1000**power:.6g}{' kMGT'[power]}"


def _tick(value: float, axis: Axis) -> str:
    if axis.unit == "share":
        return f"{100 * value:.6g}%"
    if axis.unit == "number":
        return _short_number(value)
    if value <= 0:
        return "0" if value == 0 else ""
    if axis.unit == "bytes":
        return format_size(value)
    # On an axis, a bare "m" would read as metres or millions.
    return re.sub(r"\bm\b", "min", re.sub("([a-z]+)", r" \1", format_duration(value)))
