"""What every kind of input has in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from ttld.config.settings import Input, LogSyntax
from ttld.daemon.inputs.pump import Pump
from ttld.daemon.snapshot import InputHealth
from ttld.logs import LineStream

OpenStream = Callable[[LogSyntax, str], LineStream]


class InputSource(ABC):
    """One entry of `inputs`. It is opened when made, and read once the pump runs."""

    def __init__(self, settings: Input, pump: Pump, open_stream: OpenStream) -> None:
        self.settings = settings
        self.last_arrival_seconds = 0.0
        self._pump = pump
        self._open_stream = open_stream
        self._health = InputHealth(listen=settings.listen)

    def health(self) -> InputHealth:
        return self._health

    @abstractmethod
    def close(self) -> None:
        """Hand over what is still held, and let go of the socket or file. May be called twice."""

    def _new_stream(self) -> LineStream:
        return self._open_stream(self.settings, self._health.listen)

    def _feed(self, stream: LineStream, data: bytes, *, as_datagrams: bool = False) -> int:
        self.last_arrival_seconds = time.time()
        feed = stream.feed_datagrams if as_datagrams else stream.feed
        feed(data, self.last_arrival_seconds)
        self._health.received_bytes += len(data)
        self._health.format = stream.format_name or self._health.format
        return len(data)
