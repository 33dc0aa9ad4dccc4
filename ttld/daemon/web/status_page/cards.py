"""What the page's script draws: cards with facts and charts."""

from collections.abc import Callable, Sequence

from msgspec import Struct

from ttld.daemon.web.api import Assessment

Fact = tuple[str, str]
# A line's label, its role in page.css, and its values.
Series = tuple[str, str, list[float | None]]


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


def chart(
    title: str, series: Sequence[Series], show: Callable[[float], str], top: float | None = None
) -> Chart:
    """Lines with no values are left out, except for the main one."""
    lines = []
    highest = 0.0
    for label, role, values in series:
        known = [value for value in values if value is not None]
        if known or role == "main":
            lines.append(Line(label, role, "–" if values[-1] is None else show(values[-1]), values))
            highest = max(highest, max(known, default=0))
    top = top or float(f"{highest * 1.15:.2g}") or 1.0
    return Chart(title, top, show(top).replace(".0%", "%"), lines)


def roughly(seconds: float) -> str:
    for unit, unit_seconds in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_seconds:
            return f"{seconds / unit_seconds:.0f} {unit}"
    return f"{seconds:.0f} s"


def format_rate(per_second: float) -> str:
    return f"{per_second:,.0f}" if per_second >= 9.95 else f"{per_second:.2g}"
