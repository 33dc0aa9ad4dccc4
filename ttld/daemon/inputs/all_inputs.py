"""The configured inputs, together."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Mapping, Sequence

from ttld.config.settings import Input, LogSyntax
from ttld.daemon.inputs.base import InputSource
from ttld.daemon.inputs.followed_file import FollowedFileInput
from ttld.daemon.inputs.growing_file import FilePosition
from ttld.daemon.inputs.opening import open_input
from ttld.daemon.inputs.pump import Pump
from ttld.daemon.occasional_log import OccasionalWarning
from ttld.daemon.pipeline import Pipeline
from ttld.daemon.snapshot import InputHealth
from ttld.logs import LineStream

logger = logging.getLogger(__name__)

CHECK_SECONDS = 1.0


class AllInputs:
    def __init__(self, settings: Sequence[Input], pipeline: Callable[[], Pipeline]) -> None:
        """Opens every input, or none. `pipeline` is not called before `run`."""
        self._pipeline = pipeline
        self._pump = Pump(pipeline)
        self._inputs: list[InputSource] = []
        with contextlib.ExitStack() as opened:
            opened.callback(self._pump.close)
            for each in settings:
                self._inputs.append(open_input(each, self._pump, self._open_stream))
                opened.callback(self._inputs[-1].close)
            self._opened = opened.pop_all()
        self._files = {
            each.settings.listen: each
            for each in self._inputs
            if isinstance(each, FollowedFileInput)
        }

    @property
    def last_arrival_seconds(self) -> float:
        return max((each.last_arrival_seconds for each in self._inputs), default=0.0)

    def health(self) -> list[InputHealth]:
        return [each.health() for each in self._inputs]

    def file_positions(self) -> dict[str, list[FilePosition]]:
        return {listen: each.positions() for listen, each in self._files.items()}

    def resume_files(self, positions: Mapping[str, Sequence[FilePosition]]) -> None:
        for listen in self._files.keys() & positions.keys():
            self._files[listen].resume(positions[listen])

    async def run(self) -> None:
        await self._pump.run()

    async def check_regularly(self) -> None:
        """Log what is wrong with the lines, and that datagrams are lost, even if nobody scrapes."""
        warn, warn_of_reading = OccasionalWarning(logger), OccasionalWarning(logger)
        doubts_before = 0
        received_before = self._pipeline().reader.lines().received
        while True:
            await asyncio.sleep(CHECK_SECONDS)
            self.health()
            reader = self._pipeline().reader
            reader.timeline.settle_by_host_clock(time.time())
            self._pipeline().process()
            lines = reader.lines()
            if lines.received > received_before and not lines.accepted:
                warn("%s", reader.explain_nothing_accepted())
            received_before = lines.received
            # Their figures change with every line, so only a further one is news.
            if len(doubts := reader.reading_warnings()) > doubts_before:
                warn_of_reading("%s", " ".join(doubts))
            doubts_before = len(doubts)

    async def drain(self) -> None:
        """Read everything that has reached this host. Call it once `run` is cancelled."""
        await self._pump.drain()

    def close(self) -> None:
        self._opened.close()

    def _open_stream(self, syntax: LogSyntax, name: str) -> LineStream:
        return self._pipeline().reader.open_stream(syntax, name)
