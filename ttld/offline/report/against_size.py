"""Hit rate against size for each policy, with the bound."""

from collections.abc import Sequence

from ttld.offline.report.chart import Axis, Chart, Line
from ttld.offline.report.page import Page
from ttld.offline.report.sweep_text import Labels
from ttld.offline.report.wording import hit_rate_of
from ttld.offline.sweep.result import BEST_FIXED_TTL, BEST_LRU, Run, SweepResult, group_by

BOUND_LABEL = "clairvoyant bound"

_SIZE = Axis("Mean size", "bytes", log=True)
_MOST_CURVES = 12


def add_size_charts(page: Page, result: SweepResult, name: str, metric: str, bound: Line) -> None:
    """For the runs with this metric. The other metric stands beside it, to show what is traded."""
    hindsight = [each for each in result.baselines if each.policy in (BEST_FIXED_TTL, BEST_LRU)]
    runs = [
        run
        for run in (*result.runs, *hindsight)
        if isinstance(run, Run) and run.content_types[name].metric == metric
    ]
    if not any(run.content_types[name].mean_size_bytes for run in runs):
        return
    # A TTL or a capacity moves a policy along its curve, as a target does.
    curves = list(group_by(runs, Labels(result.runs, without=("ttl", "capacity"))).items())
    if len(curves) > _MOST_CURVES:
        page.text(f"The charts show the first {_MOST_CURVES} of {len(curves)} curves.")

    def chart(title: str, shown: str, *references: Line) -> Chart:
        lines = [_curve(label, own, name, shown) for label, own in curves[:_MOST_CURVES]]
        y_axis = Axis(f"{shown.title()} hit rate", "share")
        return Chart(title, _SIZE, y_axis, [*lines, *(line for line in references if line.xs)])

    other = "byte" if metric == "object" else "object"
    page.charts(
        chart(f"{metric.title()} hit rate: further left is better", metric, bound),
        chart(f"{other.title()} hit rate of the same runs", other),
    )


def _curve(label: str, runs: Sequence[Run], name: str, metric: str) -> Line:
    points = sorted((run.content_types[name] for run in runs), key=lambda f: f.mean_size_bytes)
    sizes = [figures.mean_size_bytes for figures in points]
    rates = [hit_rate_of(figures, metric) for figures in points]
    return Line(label, sizes, rates, "marked" if len(points) > 1 else "points")
