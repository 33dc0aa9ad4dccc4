"""UDP and Unix datagram sockets."""

import contextlib
import functools
import logging
import socket
import struct
import sys
import threading

from ttld.base.units import format_size
from ttld.config.settings import Input
from ttld.daemon.bound_socket import BoundSocket
from ttld.daemon.inputs.base import InputSource, OpenStream
from ttld.daemon.inputs.datagram_queue import DatagramQueue
from ttld.daemon.inputs.pump import Pump
from ttld.daemon.occasional_log import OccasionalWarning
from ttld.daemon.snapshot import InputHealth
from ttld.logs import LineStream

logger = logging.getLogger(__name__)

# Linux: nine 32-bit counters of a socket, of which the last is its drops.
SO_MEMINFO = 55
MEMINFO = struct.Struct("32xI")
LARGEST_BUFFER_BYTES = 2**30
# With this much room in the kernel, the thread can afford to let datagrams gather.
ROOMY_BUFFER_BYTES = 2**20
GATHER_US = 500


class DatagramsInput(InputSource):
    def __init__(
        self, bound: BoundSocket, settings: Input, pump: Pump, open_stream: OpenStream
    ) -> None:
        super().__init__(settings, pump, open_stream)
        self._bound = bound
        self._health.listen = str(bound.address)
        self._kernel_drops = 0
        self._warn = OccasionalWarning(logger)
        wanted_bytes = min(settings.receive_buffer, LARGEST_BUFFER_BYTES)
        self._buffer_bytes = _set_receive_buffer(bound.socket, wanted_bytes)
        roomy = bound.socket.family != socket.AF_UNIX and self._buffer_bytes >= ROOMY_BUFFER_BYTES
        self._thread_end, self._taker_end = socket.socketpair()
        self._queue = DatagramQueue(
            bound.socket.fileno(),
            self._thread_end.fileno(),
            self._taker_end.fileno(),
            wanted_bytes,
            GATHER_US if roomy else 0,
        )
        self._thread = threading.Thread(target=self._queue.run, name="datagrams", daemon=True)
        self._thread.start()
        pump.watch(self._taker_end.fileno(), self._read)

    def health(self) -> InputHealth:
        self._kernel_drops += (self._read_kernel_drops() - self._kernel_drops) % 2**32
        dropped = self._kernel_drops + self._queue.discarded
        if dropped > self._health.datagrams_dropped:
            self._warn(
                "%s: %d datagrams were dropped so far. The kernel's buffer is %s: raise "
                "receive_buffer and the sysctl net.core.rmem_max, or give ttld more CPU.",
                self._health.listen,
                dropped,
                format_size(self._buffer_bytes),
            )
        self._health.datagrams_dropped = dropped
        return self._health

    def close(self) -> None:
        if not self._thread.is_alive():
            return
        self._taker_end.shutdown(socket.SHUT_WR)
        self._thread.join()
        self._bound.close()
        while self._read(0):
            pass
        self._pump.unwatch(self._taker_end.fileno())
        self._taker_end.close()
        self._thread_end.close()

    @functools.cached_property
    def _stream(self) -> LineStream:
        return self._new_stream()

    def _read(self, _limit_bytes: int) -> int:
        data = self._queue.take()
        return self._feed(self._stream, data, as_datagrams=True) if data else 0

    def _read_kernel_drops(self) -> int:
        """The kernel's count, which wraps at 32 bits."""
        if sys.platform == "linux":
            with contextlib.suppress(OSError, struct.error):
                info = self._bound.socket.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, MEMINFO.size)
                return int(MEMINFO.unpack(info)[0])
        return self._kernel_drops


def _set_receive_buffer(receiver: socket.socket, wanted_bytes: int) -> int:
    """Returns the size granted. Linux caps it silently; other kernels refuse."""
    with contextlib.suppress(OSError):
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, wanted_bytes)
    return receiver.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
