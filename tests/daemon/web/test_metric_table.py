from typing import get_args

from tests.support import ROOT
from ttld.daemon.web.metric_table import METRICS
from ttld.enforce.health import PAUSE_REASONS, ProblemKind


def reference_row(metric):
    labels = ", ".join(f"`{label}`" for label in metric.labels)
    return f"| `{metric.name}` | {metric.kind} | {labels} | {metric.description} |"


def test_the_reference_page_has_every_metric_as_it_is_declared():
    page = (ROOT / "docs" / "metrics.md").read_text().splitlines()
    assert [row for row in page if row.startswith("| `ttld_")] == list(map(reference_row, METRICS))


def test_no_metric_is_declared_twice():
    assert len({metric.name for metric in METRICS}) == len(METRICS)


def test_the_runbook_explains_every_pause_and_every_problem():
    runbook = (ROOT / "docs" / "runbook.md").read_text()
    assert [
        word for word in (*PAUSE_REASONS, *get_args(ProblemKind)) if f"`{word}`" not in runbook
    ] == []
