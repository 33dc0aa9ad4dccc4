"""A replay's figures over time, in a bounded number of points however long the log is."""

import itertools
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from ttld.base.batch import Batch
from ttld.base.units import MICROSECONDS
from ttld.control.figures import Figures
from ttld.offline.csv_file import Cell, write_csv
from ttld.offline.replay.scenario import Simulator

MAX_INTERVALS = 240

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Each is a multiple of the one before, so a coarser series is a subset of a finer one.
_INTERVALS_SECONDS = (
    *(1, 5, 10, 30, 60, 300, 600, 1800, 3600, 7200, 21600, 43200),
    *(86400 * 2**power for power in range(15)),
)


class Point(NamedTuple):
    """One content type over one interval. The TTLs are those at its end."""

    start_seconds: float
    end_seconds: float
    requests: int
    hits: int
    object_hit_rate: float | None
    byte_hit_rate: float | None
    metric: str
    target_hit_rate: float | None
    mean_size_bytes: float | None
    ttl_seconds: float | None
    filter_ttl_seconds: float | None
    lru_object_hit_rate: float | None = None
    lru_byte_hit_rate: float | None = None
    proxy_object_hit_rate: float | None = None
    proxy_byte_hit_rate: float | None = None


class Series(NamedTuple):
    interval_seconds: int
    content_types: dict[str, list[Point]]


class _Reading(NamedTuple):
    time_us: int
    content_types: dict[str, Figures]


class SeriesRecorder:
    """Feeds a simulator, and reads its running totals at round times on the way."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._longer_intervals = iter(_INTERVALS_SECONDS)
        self._interval_seconds = next(self._longer_intervals)
        self._readings: list[_Reading] = []
        self._last_request_us = 0

    def process(self, batch: Batch) -> None:
        if not len(batch):
            self._simulator.process(batch)  # it may still hold uncounted requests
            return
        if not self._readings:
            self._read(batch[0].time_us)
        self._last_request_us = batch[-1].time_us
        self._coarsen()
        interval_us = self._interval_seconds * MICROSECONDS
        next_us = (self._readings[-1].time_us // interval_us + 1) * interval_us
        start = 0
        # Never past the last request, where the mean size's span ends.
        for time_us in range(next_us, self._last_request_us + 1, interval_us):
            stop = batch.position_at(time_us)
            self._simulator.process(batch, start, stop)
            self._simulator.advance(time_us)
            self._read(time_us)
            start = stop
        self._simulator.process(batch, start)

    def _read(self, time_us: int) -> None:
        self._readings.append(_Reading(time_us, self._simulator.figures()))

    def _coarsen(self) -> None:
        first, *others = self._readings
        span_us = self._last_request_us - first.time_us
        while span_us > (MAX_INTERVALS - 1) * self._interval_seconds * MICROSECONDS:
            self._interval_seconds = next(self._longer_intervals)
        interval_us = self._interval_seconds * MICROSECONDS
        self._readings = [first, *(kept for kept in others if kept.time_us % interval_us == 0)]

    def series(self) -> Series:
        last = _Reading(self._last_request_us, self._simulator.figures())
        readings = [*self._readings, last]
        # Requests at the very end of the log join the interval before them.
        if len(readings) > 2 and readings[-2].time_us == last.time_us:
            del readings[-2]
        points = {
            name: [_between(*pair, name) for pair in itertools.pairwise(readings)]
            for name in last.content_types
        }
        return Series(self._interval_seconds, points)


def _between(start: _Reading, end: _Reading, name: str) -> Point:
    before, after = start.content_types[name], end.content_types[name]
    requests, hits = after.requests - before.requests, after.hits - before.hits
    request_bytes = after.request_bytes - before.request_bytes
    seconds = (end.time_us - start.time_us) / MICROSECONDS
    held_byte_seconds = max(0.0, after.held_byte_seconds - before.held_byte_seconds)
    lru_rates: tuple[float | None, float | None] = (None, None)
    if before.lru and after.lru:
        lru_rates = (
            _share(after.lru.hits - before.lru.hits, requests),
            _share(after.lru.hit_bytes - before.lru.hit_bytes, request_bytes),
        )
    return Point(
        start.time_us / MICROSECONDS,
        end.time_us / MICROSECONDS,
        requests,
        hits,
        _share(hits, requests),
        _share(after.hit_bytes - before.hit_bytes, request_bytes),
        after.metric,
        after.target_hit_rate,
        held_byte_seconds / seconds if seconds else None,
        after.ttl_seconds,
        after.filter_ttl_seconds,
        *lru_rates,
        _share(after.proxy_hits - before.proxy_hits, after.proxy_requests - before.proxy_requests),
        _share(
            after.proxy_hit_bytes - before.proxy_hit_bytes,
            after.proxy_request_bytes - before.proxy_request_bytes,
        ),
    )


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def utc_time(seconds: float) -> datetime:
    last_second_of_year_9999 = 253_402_300_799
    return _EPOCH + timedelta(seconds=min(seconds, last_second_of_year_9999))


def write_series(
    path: Path, labelled: Iterable[tuple[Sequence[Cell], Series]], label_header: Sequence[str] = ()
) -> None:
    """As CSV. Each series' labels go in front of its rows."""
    rows = [
        (labels, name, point)
        for labels, series in labelled
        for name, points in series.content_types.items()
        for point in points
    ]
    # The LRU's columns and the proxy's are left out where no row has them.
    fields = [
        field
        for field in Point._fields
        if field not in Point._field_defaults
        or any(getattr(point, field) is not None for _, _, point in rows)
    ]
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_csv(
            stream,
            [*label_header, "content_type", "time", *fields],
            (
                [
                    *(*labels, name, f"{utc_time(point.start_seconds):%Y-%m-%dT%H:%M:%SZ}"),
                    *(getattr(point, field) for field in fields),
                ]
                for labels, name, point in rows
            ),
        )
