"""Standard input, whatever it is connected to, and named pipes."""

import functools
import logging
import os

from ttld.config.settings import Input
from ttld.daemon.inputs.base import InputSource, OpenStream
from ttld.daemon.inputs.pump import Pump
from ttld.logs import LineStream

logger = logging.getLogger(__name__)


class PipeInput(InputSource):
    """Reads `descriptor` to its end, and closes it.

    It is not made non-blocking, as the shell may share it. Reads wait for readiness instead.
    """

    def __init__(
        self, descriptor: int, settings: Input, pump: Pump, open_stream: OpenStream
    ) -> None:
        super().__init__(settings, pump, open_stream)
        self._descriptor: int | None = descriptor
        try:
            pump.watch(descriptor, self._read)
        except OSError:
            # A regular file and /dev/null cannot be watched, and never block.
            pump.poll(self._read)

    def close(self, *, cut_short: bool = True) -> None:
        if self._descriptor is not None:
            self._stream.close(cut_short=cut_short)
            self._pump.unwatch(self._descriptor)
            os.close(self._descriptor)
            self._descriptor = None

    @functools.cached_property
    def _stream(self) -> LineStream:
        return self._new_stream()

    def _read(self, limit_bytes: int) -> int:
        if self._descriptor is None:
            return 0
        try:
            data = os.read(self._descriptor, limit_bytes)
        except BlockingIOError:
            return 0
        except OSError as error:
            logger.error("%s can no longer be read: %s.", self._health.listen, error.strerror)
            self.close()
            return 0
        if data:
            return self._feed(self._stream, data)
        self.close(cut_short=False)
        logger.info("%s has ended. ttld runs on until it is stopped.", self._health.listen)
        return 0
