"""One seeded run of a workload."""

import math
import time
from collections.abc import Iterator, Sequence
from threading import Event
from typing import TYPE_CHECKING, NamedTuple

from ttld.base.batch import MAX_TIME_SECONDS, Batch
from ttld.base.text import printable, suggest
from ttld.base.units import MICROSECONDS
from ttld.errors import UsageError
from ttld.workloads.source import RequestSource
from ttld.workloads.workload import Workload
from ttld.workloads.writer import LineWriter, fill_batch

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

DEFAULT_START_SECONDS = 1_735_689_600  # 2025-01-01 00:00 UTC
_NO_LIMIT = 2**62
_TICK_SECONDS = 0.01


class LineFormat(NamedTuple):
    header: bytes
    template: str
    """Each `|` stands for a number: the time, the object and its size."""
    clf_time: bool = False


FORMATS = {
    "ltsv": LineFormat(b"", "ttld:1\ttime:|\tkey:{path}\tsize:|\tmime:{mime}\tend:1\n"),
    "csv": LineFormat(b"time,key,size,mime\n", "|,{path},|,{mime}\n"),
    "combined": LineFormat(
        b"", '192.0.2.1 - - [|] "GET {path} HTTP/1.1" 200 | "-" "ttld-generate"\n', clf_time=True
    ),
}


class Arrays(NamedTuple):
    times_seconds: "NDArray[np.float64]"
    object_ids: "NDArray[np.int64]"
    sizes_bytes: "NDArray[np.int64]"
    kinds: "NDArray[np.int64]"


class SyntheticTraffic:
    """Requests until `requests` or `duration_seconds` is reached, and for ever without either.

    Each method starts from the beginning and gives the same requests.
    """

    def __init__(
        self,
        workload: Workload,
        *,
        seed: int = 0,
        requests: int | None = None,
        duration_seconds: float | None = None,
        start_seconds: float = DEFAULT_START_SECONDS,
    ) -> None:
        if not 0 <= start_seconds < MAX_TIME_SECONDS:
            raise UsageError("The start must lie between the years 1970 and 9999.")
        workload.check()
        self.workload = workload
        self._seed = seed % 2**64
        self._start_us = round(start_seconds * MICROSECONDS)
        self._requests = _NO_LIMIT if requests is None else min(requests, _NO_LIMIT)
        self._duration_seconds = min(
            math.inf if duration_seconds is None else duration_seconds,
            MAX_TIME_SECONDS - start_seconds,
        )
        self._path_ends = [(f"/{kind.folder}/", f".{kind.extension}") for kind in workload.kinds]

    def _chunks(
        self, speed: float = math.inf, stop: Event | None = None
    ) -> Iterator[RequestSource]:
        source = RequestSource(self.workload, self._seed, self._start_us)
        stop = stop or Event()
        began = time.monotonic()
        left = self._requests
        while left > 0 and source.next_seconds < self._duration_seconds and not stop.is_set():
            due_seconds = math.inf if speed == math.inf else (time.monotonic() - began) * speed
            if source.draw(left, min(due_seconds, self._duration_seconds)):
                left -= source.count
                yield source
            if source.next_seconds >= due_seconds:
                stop.wait(_TICK_SECONDS)

    def lines(
        self, format_name: str = "ltsv", *, speed: float = math.inf, stop: Event | None = None
    ) -> Iterator[bytes]:
        """Blocks of whole lines, at `speed` seconds of log a second, until `stop` is set."""
        if format_name not in FORMATS:
            raise UsageError(
                f"Cannot write the format '{printable(format_name, 40)}'. "
                + suggest(format_name, FORMATS)
            )
        header, template, clf_time = FORMATS[format_name]
        pieces = [
            template.format(path="|".join(ends), mime=kind.mime).split("|")
            for kind, ends in zip(self.workload.kinds, self._path_ends, strict=True)
        ]
        writer = LineWriter(pieces, clf_time)

        def blocks() -> Iterator[bytes]:
            if header:
                yield header
            yield from map(writer.write, self._chunks(speed, stop))

        return blocks()

    def batches(
        self, content_types: Sequence[int] | None = None, *, secret: bytes | None = None
    ) -> Iterator[Batch]:
        """What reading `lines` would give. Each batch is good until the next.

        `content_types` holds the position of each kind's content type. By default all are 0.
        """
        batch = Batch(secret)
        content_types = content_types or [0] * len(self._path_ends)
        for source in self._chunks():
            batch.clear()
            fill_batch(batch, source, self._path_ends, content_types)
            yield batch

    def arrays(self) -> Arrays:
        """All requests at once, in 32 bytes each. Ids up to `workload.objects` are ranks."""
        import numpy as np

        if self._requests == _NO_LIMIT and self._duration_seconds > 1e10:
            raise ValueError("endless traffic does not fit in arrays")
        records = b"".join(source.records() for source in self._chunks())
        times_us, *others = np.frombuffer(records, np.int64).reshape(-1, 4).T.copy()
        return Arrays(times_us / MICROSECONDS, *others)
