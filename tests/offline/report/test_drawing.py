import re

import pytest

from ttld.offline.report.chart import Axis, Chart, Line
from ttld.offline.report.drawing import draw

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("unit", ["bytes", "seconds"])
@pytest.mark.parametrize(
    ("low", "high"), [(7000, 7000), (1100, 1900), (210, 1900), (1200, 90_000), (3, 3e9)]
)
def test_a_log_axis_has_several_ticks(unit, low, high):
    chart = Chart("", Axis("", unit, log=True), Axis("", "share"), [Line("", [low, high], [0, 1])])
    svg = draw(chart, wide=False, number=0)
    assert len(set(re.findall(r">([\d.]+ [^<]+)</text>", svg))) > 1
