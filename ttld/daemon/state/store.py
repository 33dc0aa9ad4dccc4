"""Loads and saves the state, with all disk work off the event loop."""

import asyncio
import logging
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from ttld.config.settings import Config
from ttld.control.figures import Start
from ttld.daemon.pipeline import Pipeline
from ttld.daemon.snapshot import StateHealth
from ttld.daemon.state.contents import FilePositions, restore
from ttld.daemon.state.directory import StateDirectory
from ttld.daemon.state.records import Record, RecordWriter, UnusableStateError
from ttld.errors import TtldError

logger = logging.getLogger(__name__)


class StateStore:
    def __init__(self, directory: Path) -> None:
        self._directory = StateDirectory(directory)
        self.health = StateHealth(directory=str(directory))

    def close(self) -> None:
        self._directory.close()

    def load(
        self, config: Config, starts: Mapping[str, Start]
    ) -> tuple[Pipeline, FilePositions] | None:
        """What was saved, if there is anything usable. It blocks: call it on a thread."""
        path = self._directory.path
        try:
            with path.open("rb") as file:
                pipeline, saved = restore(file, config, starts)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise TtldError(
                f"cannot read {path}: {error.strerror}. Give it to the user that runs ttld, or "
                "move it away to start afresh."
            ) from None
        except UnusableStateError as error:
            kept_as = self._directory.set_aside(error.label)
            self.health.files_set_aside += 1
            logger.warning("%s %s. It is set aside as %s; starting afresh.", path, error, kept_as)
            return None
        keys = sum(figures.keys for figures in pipeline.controller.figures().values())
        logger.info("restored the saved state from %s, with %d keys.", path, keys)
        return pipeline, saved.files

    async def save(self, records: Iterator[Record]) -> None:
        """Write `records`, making each on the event loop. A failure shows in `health`.

        Do not cancel it: the thread would write on.
        """
        try:
            size_bytes = await asyncio.to_thread(self._write, records, asyncio.get_running_loop())
        except OSError as error:
            self._note_failure(f"cannot save {self._directory.path}: {error.strerror or error}")
            return
        if self.health.error:
            logger.info("the state is being saved again.")
        self.health.error = None
        self.health.saves += 1
        self.health.size_bytes = size_bytes
        self.health.last_save_time_seconds = time.time()

    def _write(self, records: Iterator[Record], loop: asyncio.AbstractEventLoop) -> int:
        async def make_next() -> Record | None:
            return next(records, None)

        with self._directory.replacing() as file:
            writer = RecordWriter(file)
            while record := asyncio.run_coroutine_threadsafe(make_next(), loop).result():
                if record.payload:
                    writer.write(record)
            writer.finish()
            return file.tell()

    def _note_failure(self, message: str) -> None:
        if message != self.health.error:
            logger.error("%s. The last whole file stays, and ttld runs on.", message)
        self.health.error = message
        self.health.failed_saves += 1
