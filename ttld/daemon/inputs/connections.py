"""TCP and Unix stream sockets. Each connection is a log of its own."""

import asyncio
import functools
import logging
import socket

from ttld.config.settings import Input
from ttld.daemon.bound_socket import BoundSocket
from ttld.daemon.inputs.base import InputSource, OpenStream
from ttld.daemon.inputs.pump import Pump
from ttld.daemon.occasional_log import OccasionalWarning
from ttld.daemon.snapshot import InputHealth
from ttld.logs import LineStream

logger = logging.getLogger(__name__)

ACCEPT_PAUSE_SECONDS = 0.5
ACCEPTS_PER_TURN = 64
# A peer that vanished gives its place back after two minutes.
KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 15, "TCP_KEEPCNT": 4}


class ConnectionsInput(InputSource):
    def __init__(
        self, bound: BoundSocket, settings: Input, pump: Pump, open_stream: OpenStream
    ) -> None:
        super().__init__(settings, pump, open_stream)
        self._bound = bound
        self._health.listen = str(bound.address)
        self._streams: dict[socket.socket, LineStream] = {}
        self._warn = OccasionalWarning(logger)
        if bound.socket.family != socket.AF_UNIX:
            _enable_keepalive(bound.socket)
        self._watch_listener()

    def health(self) -> InputHealth:
        self._health.connections = len(self._streams)
        return self._health

    def close(self) -> None:
        for connection in list(self._streams):
            self._end(connection, cut_short=True)
        if self._bound.socket.fileno() >= 0:
            self._pump.unwatch(self._bound.socket.fileno())
        self._bound.close()

    def _watch_listener(self) -> None:
        if self._bound.socket.fileno() >= 0:
            self._pump.watch(self._bound.socket.fileno(), self._accept)

    def _accept(self, limit_bytes: int) -> int:
        """Take a few connections, and return a nominal size if more may be waiting."""
        # Senders that connect for each line may have filled the last places and be gone already.
        # Taking fewer near the limit lets the next round notice that before any is refused.
        free = self.settings.max_connections - len(self._streams)
        for _ in range(min(max(free // 4, 1), ACCEPTS_PER_TURN)):
            try:
                connection, _peer = self._bound.socket.accept()
            except BlockingIOError:
                return 0
            except ConnectionError:
                continue
            except OSError as error:
                self._pause(error)
                return 0
            self._admit(connection)
        return limit_bytes

    def _pause(self, error: OSError) -> None:
        """Out of descriptors or memory: the listener stays readable, and would be spun on."""
        self._warn(
            "%s: cannot accept connections: %s. Raise the limit on open files, or lower "
            "max_connections.",
            self._health.listen,
            error.strerror,
        )
        self._pump.unwatch(self._bound.socket.fileno())
        asyncio.get_running_loop().call_later(ACCEPT_PAUSE_SECONDS, self._watch_listener)

    def _admit(self, connection: socket.socket) -> None:
        if len(self._streams) >= self.settings.max_connections:
            connection.close()
            self._health.connections_refused += 1
            self._warn(
                "%s: refused a connection, as %d are open. Raise max_connections if they are all "
                "wanted.",
                self._health.listen,
                len(self._streams),
            )
            return
        connection.setblocking(False)
        self._streams[connection] = self._new_stream()
        self._pump.watch(connection.fileno(), functools.partial(self._read, connection))

    def _read(self, connection: socket.socket, limit_bytes: int) -> int:
        try:
            data = connection.recv(limit_bytes)
        except BlockingIOError:
            return 0
        except OSError:
            self._end(connection, cut_short=True)
            return 0
        if data:
            return self._feed(self._streams[connection], data)
        self._end(connection, cut_short=False)
        return 0

    def _end(self, connection: socket.socket, *, cut_short: bool) -> None:
        self._streams.pop(connection).close(cut_short=cut_short)
        self._pump.unwatch(connection.fileno())
        connection.close()


def _enable_keepalive(listener: socket.socket) -> None:
    """Accepted connections inherit these options."""
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in KEEPALIVE.items():
        if hasattr(socket, name):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
