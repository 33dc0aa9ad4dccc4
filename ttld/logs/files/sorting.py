"""Sorts requests by time in bounded memory: sorted runs go to a temporary file, and are merged."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

from ttld.base.batch import Batch
from ttld.errors import TtldError
from ttld.logs.files import sorted_runs
from ttld.logs.files.sorted_runs import RECORD_BYTES
from ttld.logs.timeline import Timeline

RUN_REQUESTS = 120_000
_BATCH_BYTES = 8192 * RECORD_BYTES
_LEAST_BLOCK_REQUESTS = 16


class _Run:
    """A sorted stretch of the file, read a block at a time."""

    def __init__(self, file: IO[bytes], records: bytearray) -> None:
        sorted_runs.sort_records(records)
        self._file, self._position = file, file.tell()
        try:
            file.write(records)
            file.flush()
        except OSError as error:
            raise TtldError(
                f"--sort cannot write to {tempfile.gettempdir()}: {error.strerror}. It needs "
                f"{RECORD_BYTES} bytes a request. Set TMPDIR to a folder with room."
            ) from None
        self._end = file.tell()
        self.block = bytearray()

    def top_up(self, block_bytes: int) -> None:
        wanted = min(block_bytes - len(self.block), self._end - self._position)
        if wanted:
            self.block += os.pread(self._file.fileno(), wanted, self._position)
            self._position += wanted


def _merged(runs: list[_Run]) -> Iterator[bytearray]:
    block_bytes = max(RUN_REQUESTS // (2 * len(runs)), _LEAST_BLOCK_REQUESTS) * RECORD_BYTES
    while True:
        for run in runs:
            run.top_up(block_bytes)
        runs = [run for run in runs if run.block]
        if not runs:
            return
        # All that sorts before the earliest end of a block is in memory. At that very time, the
        # later runs must wait for the rest of the run whose block it is.
        limit_us, limiting = min(
            (sorted_runs.last_time_us(run.block), number) for number, run in enumerate(runs)
        )
        records = bytearray()
        for number, run in enumerate(runs):
            length = sorted_runs.bytes_before(run.block, limit_us + (number <= limiting))
            records += run.block[:length]
            del run.block[:length]
        sorted_runs.sort_records(records)
        yield records


def _sorted_records(batches: Iterable[Batch]) -> Iterator[bytearray]:
    with tempfile.TemporaryFile(prefix="ttld-sort-") as file:
        runs, records = [], bytearray()
        for batch in batches:
            records += sorted_runs.records_of(batch)
            if len(records) >= RUN_REQUESTS * RECORD_BYTES:
                runs.append(_Run(file, records))
                records.clear()
        if runs:
            runs.append(_Run(file, records))
            records.clear()
            yield from _merged(runs)
        else:
            sorted_runs.sort_records(records)
            yield records


def sorted_by_time(batches: Iterable[Batch], timeline: Timeline) -> Iterator[Batch]:
    """The requests that `timeline` collects while `batches` is read, in order and without text."""
    timeline.keeps_logged_times = True
    for records in _sorted_records(batches):
        timeline.keeps_logged_times = False
        for start in range(0, len(records), _BATCH_BYTES):
            sorted_runs.place_records(records[start : start + _BATCH_BYTES], timeline)
            if len(batch := timeline.take()):
                yield batch
    timeline.flush()
    if len(batch := timeline.take()):
        yield batch
