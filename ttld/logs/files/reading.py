"""Reads log files into batches, on a thread of its own, while the caller works on the last one."""

import os
import queue
import re
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

from ttld.base.batch import Batch
from ttld.config.settings import LogSyntax
from ttld.errors import TtldError, UsageError
from ttld.logs.files.decompression import DamagedError
from ttld.logs.files.preview import Preview
from ttld.logs.files.sources import LogFile
from ttld.logs.formats.table import candidates_for
from ttld.logs.reader import MANY, LogReader
from ttld.logs.reasons import AMBIGUITIES, EXPLANATIONS

_BATCHES_AHEAD = 4
_MOST_IDLE_CHUNKS = 32
_ROTATION_NUMBER = re.compile(r"\.(\d{1,4})(?:\.[a-z]\w*)?$")


class _Input(NamedTuple):
    path: str
    size_bytes: int | None
    opened: LogFile | None  # a pipe cannot be opened twice


def _in_time_order(paths: Sequence[str], syntax: LogSyntax) -> list[_Input]:
    placed = []
    for path in paths:
        source = LogFile(path)
        start_us = Preview(source, syntax).start_us if len(paths) > 1 else None
        keep_open = len(paths) == 1 or not source.can_reopen
        if not keep_open:
            source.close()
        # Within one second, logrotate's higher number is the older file.
        rotation = _ROTATION_NUMBER.search(path)
        place = (start_us or 0, -int(rotation[1]) if rotation else 0, path)
        placed.append((place, _Input(path, source.size_bytes, source if keep_open else None)))
    return [entry for _, entry in sorted(placed, key=lambda pair: pair[0])]


class _FilePass:
    """One pass over the files."""

    def __init__(self, paths: Sequence[str], reader: LogReader, syntax: LogSyntax) -> None:
        self._inputs = _in_time_order(paths, syntax)
        self._reader, self._syntax = reader, syntax
        sizes = [entry.size_bytes for entry in self._inputs]
        self.total_bytes = None if None in sizes else sum(size or 0 for size in sizes)
        self.bytes_read = 0
        self._accepted = self._idle_chunks = 0

    def batches(self) -> Generator[Batch]:
        for entry in self._inputs:
            with closing(entry.opened or LogFile(entry.path)) as source:
                yield from self._read(source)
        self._reader.flush()
        yield self._reader.take()

    def _read(self, source: LogFile) -> Iterator[Batch]:
        stream = Preview(source, self._syntax).open_stream(self._reader)
        earlier_bytes = self.bytes_read
        try:
            for chunk in source:
                stream.feed(chunk)
                self.bytes_read = earlier_bytes + source.bytes_read
                yield self._take()
        except DamagedError as damage:
            self._reader.notices.warn(f"{source.name} {damage}. Only what comes before is read.")
            self._reader.incomplete = True
            stream.close(cut_short=True)
        else:
            stream.close()
        self.bytes_read = earlier_bytes + source.bytes_read
        _refuse_ambiguity(self._reader, source.name)

    def _take(self) -> Batch:
        """Uncounted requests wait for a counted one, since no caller is given an empty batch."""
        accepted = self._reader.timeline.accepted
        if accepted == self._accepted and self._idle_chunks < _MOST_IDLE_CHUNKS:
            self._idle_chunks += 1
            return Batch()
        self._accepted, self._idle_chunks = accepted, 0
        return self._reader.take()


def _refuse_ambiguity(reader: LogReader, name: str) -> None:
    """The lines that happen to be clear are no fair sample of the log."""
    lines = reader.lines()
    for reason in AMBIGUITIES:
        if lines.rejected.get(reason, 0) > MANY * lines.received:
            raise TtldError(
                f"{name}: in {lines.rejected[reason]:,} of {lines.received:,} lines, "
                f"{EXPLANATIONS[reason]}.\n  The first: {reader.notices.first_examples[reason]}"
            )


def _read_ahead(batches: Generator[Batch]) -> Iterator[Batch]:
    ready: queue.Queue[Batch | BaseException | None] = queue.Queue(_BATCHES_AHEAD)
    abandoned = threading.Event()

    def produce() -> None:
        try:
            with closing(batches):
                for batch in batches:
                    ready.put(batch)
                    if abandoned.is_set():
                        return
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    # A daemon, because it may wait for ever on a pipe that the caller has given up on.
    threading.Thread(target=produce, name="read_files", daemon=True).start()
    try:
        while (item := ready.get()) is not None:
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        abandoned.set()
        while not ready.empty():
            ready.get_nowait()


def read_files(
    paths: Sequence[str],
    reader: LogReader,
    syntax: LogSyntax,
    *,
    sort: bool = False,
    on_progress: Callable[[int, int | None], None] | None = None,
) -> Iterator[Batch]:
    """The requests of `paths`, where `-` is standard input. Each batch is the caller's to keep.

    `on_progress` gets the bytes read and their total, if that is known. A damaged compressed file
    sets `reader.incomplete`. The reader is busy on another thread until the last batch is out.
    """
    if list(paths).count("-") > 1:
        raise UsageError("standard input can be read only once. Give - once.")
    candidates_for(syntax)
    # Overlapping patterns in a shell easily name a file twice.
    distinct = list(
        {path if path == "-" else os.path.realpath(path): path for path in paths}.values()
    )
    if len(distinct) < len(paths):
        reader.notices.warn("a file is named more than once. It is read only once.")
    reading = _FilePass(distinct, reader, syntax)

    def with_progress() -> Iterator[Batch]:
        for batch in _read_ahead(reading.batches()):
            if on_progress:
                on_progress(reading.bytes_read, reading.total_bytes)
            if len(batch):
                yield batch

    if sort:
        from ttld.logs.files.sorting import sorted_by_time

        yield from sorted_by_time(with_progress(), reader.timeline)
    else:
        yield from with_progress()
    for warning in reader.log_warnings():
        reader.notices.warn(warning)
