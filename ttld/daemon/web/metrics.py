"""Turns a snapshot into Prometheus's text format, at scrape time."""

from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ttld.daemon.snapshot import Snapshot
from ttld.daemon.web.metric_table import METRICS

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

Series = tuple[str, tuple[str, ...]]


class Metrics(Collector):
    """The metrics of one process.

    Saved state carries the controller's counters across restarts, but here they start at zero.
    After a crash they would step back a little, which Prometheus takes for a reset followed by
    the whole count arriving at once.
    """

    def __init__(self, take_snapshot: Callable[[], Snapshot]) -> None:
        self._take_snapshot = take_snapshot
        self._at_start: dict[Series, float] = {}
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def count_from_now(self) -> None:
        """Leave what the restored state has counted out of the counters."""
        self._at_start = self._counters()

    def forget_removed(self) -> None:
        """Call after a reload: what it removed counts from zero by itself, should it come back."""
        now = self._counters()
        self._at_start = {key: old for key, old in self._at_start.items() if now.get(key, 0) >= old}

    def collect(self) -> Iterator[Metric]:
        now = self._take_snapshot()
        for metric in METRICS:
            family_class = CounterMetricFamily if metric.kind == "counter" else GaugeMetricFamily
            family = family_class(metric.name, metric.description, labels=metric.labels)
            for labels, value in metric.samples(now):
                family.add_metric(labels, value - self._at_start.get((metric.name, labels), 0))
            yield family

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def _counters(self) -> dict[Series, float]:
        now = self._take_snapshot()
        return {
            (metric.name, labels): value
            for metric in METRICS
            if metric.kind == "counter"
            for labels, value in metric.samples(now)
        }
