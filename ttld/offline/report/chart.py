"""What a chart shows. `drawing` turns it into SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

# A share runs from 0 to 1, and a time is in Unix seconds.
Unit = Literal["bytes", "seconds", "share", "time", "number"]
Style = Literal["line", "marked", "points", "reference", "real"]


@dataclass(frozen=True)
class Axis:
    label: str
    unit: Unit = "number"
    log: bool = False


@dataclass(frozen=True)
class Line:
    """Points in drawing order. None leaves a gap.

    A `reference` is a grey, dashed line. A `real` one is black and dotted, unlike any simulation.
    """

    label: str
    xs: Sequence[float | None]
    ys: Sequence[float | None]
    style: Style = "line"


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    lines: Sequence[Line]
