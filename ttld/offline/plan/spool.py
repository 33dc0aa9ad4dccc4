"""Parsed requests in a nameless temporary file, so that even standard input can be replayed."""

import pickle
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO

from ttld.base.batch import Batch
from ttld.errors import TtldError


class Spool:
    """With `limit_bytes` it takes at most that, and half of the free space, and never raises."""

    def __init__(self, limit_bytes: int | None = None) -> None:
        self.is_whole = True
        """False once a batch did not fit. It keeps those before that one, until `clear`."""
        self._limit_bytes = limit_bytes
        self._file: IO[bytes] | None = None
        self._batches = 0

    def append(self, batch: Batch) -> None:
        if not self.is_whole:
            return
        try:
            self._write(pickle.dumps(batch))
        except OSError as error:
            if self._limit_bytes is None:
                raise TtldError(
                    f"cannot keep the requests in a temporary file: {error.strerror}. A fixed "
                    "timer needs about 100 bytes a request. Set TMPDIR to a folder with room."
                ) from error
            self.is_whole = False

    def clear(self) -> None:
        """Give the space back."""
        if self._file is not None:
            self._file.truncate(0)
        self._batches, self.is_whole = 0, False

    def __iter__(self) -> Iterator[Batch]:
        if self._file is not None:
            self._file.seek(0)
            for _ in range(self._batches):
                yield pickle.load(self._file)

    def _write(self, record: bytes) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            if self._limit_bytes is not None:
                free_bytes = shutil.disk_usage(tempfile.gettempdir()).free
                self._limit_bytes = min(self._limit_bytes, free_bytes // 2)
        if self._limit_bytes is not None and self._file.tell() + len(record) > self._limit_bytes:
            self.is_whole = False
            return
        unwritten = memoryview(record)
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]
        self._batches += 1
