"""Follows a log file by its name, through rotation and truncation."""

import contextlib
import logging
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from ttld.config.settings import Input
from ttld.daemon.inputs.base import InputSource, OpenStream
from ttld.daemon.inputs.growing_file import FilePosition, GrowingFile
from ttld.daemon.inputs.pump import Pump
from ttld.daemon.occasional_log import OccasionalWarning

logger = logging.getLogger(__name__)

# A proxy writes on to a renamed file until each of its workers has reopened the log.
ROTATED_QUIET_SECONDS = 5.0
MAX_OPEN_FILES = 8


class FollowedFileInput(InputSource):
    def __init__(self, path: Path, settings: Input, pump: Pump, open_stream: OpenStream) -> None:
        super().__init__(settings, pump, open_stream)
        self._path = path
        self._warn = OccasionalWarning(logger)
        self._files: list[GrowingFile] = []  # oldest first
        try:
            self._files.append(self._open(path))
            self._files[0].skip_to_end()
            logger.info("%s is followed: only lines that are added to it count.", path)
        except FileNotFoundError:
            logger.warning("%s does not exist yet. It will be read once it does.", path)
        pump.poll(self._read)

    def positions(self) -> list[FilePosition]:
        return [file.position for file in self._files]

    def resume(self, positions: Sequence[FilePosition]) -> None:
        """Go on where an earlier run stopped, even if the file was rotated meanwhile."""
        self.close()
        self._files = []
        for position in positions[-MAX_OPEN_FILES:]:
            with contextlib.suppress(OSError):
                self._reopen(position)

    def close(self) -> None:
        for file in self._files:
            file.close()

    def _open(self, path: Path) -> GrowingFile:
        return GrowingFile(path, self._new_stream, self._feed)

    def _reopen(self, position: FilePosition) -> None:
        with os.scandir(self._path.resolve().parent) as entries:
            paths = [Path(each.path) for each in entries if each.inode() == position.inode]
        for path in paths or [self._path]:
            file = self._open(path)
            if file.resume(position):
                self._files.append(file)
                return
            file.close()

    def _read(self, limit_bytes: int) -> int:
        total_bytes = 0
        for file in self._files:
            with self._surviving_errors():
                total_bytes += file.read(limit_bytes)
            if total_bytes > limit_bytes // 2:
                # An older file may have more, and its lines come first.
                return total_bytes
        with self._surviving_errors():
            self._retire_oldest()
            total_bytes += self._open_if_replaced(limit_bytes)
        return total_bytes

    @contextlib.contextmanager
    def _surviving_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._warn("cannot read %s: %s. ttld keeps trying.", self._path, error.strerror)

    def _open_if_replaced(self, limit_bytes: int) -> int:
        with contextlib.suppress(FileNotFoundError):
            named = self._path.stat()
            if not any(os.path.samestat(named, file.identity) for file in self._files):
                self._files.append(self._open(self._path))
                for file in self._files[-2:]:
                    file.last_active_seconds = time.monotonic()
                return self._files[-1].read(limit_bytes)
        return 0

    def _retire_oldest(self) -> None:
        if len(self._files) < 2:
            return
        oldest, newest = self._files[0], self._files[-1]
        is_quiet = time.monotonic() - oldest.last_active_seconds > ROTATED_QUIET_SECONDS
        if (is_quiet and newest.position.offset_bytes) or len(self._files) > MAX_OPEN_FILES:
            with contextlib.closing(self._files.pop(0)):
                oldest.finish()
