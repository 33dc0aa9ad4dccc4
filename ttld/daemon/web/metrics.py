"""Turns a snapshot into Prometheus's text format, at scrape time.

The client library would take a tenth of a second over the series of 256 content types, in one go.
So it renders only the process's own. No label of the others comes from a log.
"""

import asyncio
import functools
from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.utils import floatToGoString

from ttld.daemon.snapshot import Snapshot
from ttld.daemon.turns import gather_in_turns
from ttld.daemon.web.metric_table import METRICS

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

Series = tuple[str, tuple[str, ...]]

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


class Metrics:
    """The metrics of one process.

    Saved state carries the controller's counters across restarts, but here they start at zero.
    After a crash they would step back a little, which Prometheus takes for a reset followed by
    the whole count arriving at once.
    """

    def __init__(self, take_snapshot: Callable[[], Snapshot]) -> None:
        self._take_snapshot = take_snapshot
        self._at_start: dict[Series, float] = {}
        self._process = CollectorRegistry()
        ProcessCollector(registry=self._process)
        # Each scrape under way would add its turn to every pass of the event loop.
        self._one_at_a_time = asyncio.Lock()

    def count_from_now(self) -> None:
        """Leave what the restored state has counted out of the counters."""
        self._at_start = self._counters()

    def forget_removed(self) -> None:
        """Call after a reload: what it removed counts from zero by itself, should it come back."""
        now = self._counters()
        self._at_start = {key: old for key, old in self._at_start.items() if now.get(key, 0) >= old}

    async def render(self) -> bytes:
        async with self._one_at_a_time:
            lines = await gather_in_turns(_lines(self._take_snapshot(), self._at_start))
        return "".join(lines).encode() + generate_latest(self._process)

    def _counters(self) -> dict[Series, float]:
        now = self._take_snapshot()
        return {
            (metric.name, labels): value
            for metric in METRICS
            if metric.kind == "counter"
            for labels, value in metric.samples(now)
        }


def _lines(now: Snapshot, at_start: dict[Series, float]) -> Iterator[str]:
    for metric in METRICS:
        name = metric.name
        yield f"# HELP {name} {metric.description}\n# TYPE {name} {metric.kind}\n"
        for labels, value in metric.samples(now):
            number = floatToGoString(value - at_start.get((name, labels), 0))  # type: ignore[no-untyped-call]
            yield f"{name}{_label_text(metric.labels, labels)} {number}\n"


@functools.lru_cache(maxsize=4096)
def _label_text(names: tuple[str, ...], values: tuple[str, ...]) -> str:
    pairs = sorted(zip(names, values, strict=True))
    text = ",".join(f'{name}="{value.translate(_ESCAPES)}"' for name, value in pairs)
    return f"{{{text}}}" if text else ""
