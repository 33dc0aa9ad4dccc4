"""Sends log lines to a socket."""

import socket
from collections.abc import Iterable, Iterator

from ttld.base.addresses import Address
from ttld.errors import TtldError, UsageError

# Fits an Ethernet frame, so that no datagram is fragmented.
_DATAGRAM_BYTES = 1400


def send_lines(blocks: Iterable[bytes], address: Address) -> None:
    """Send blocks of whole lines. It blocks, so an event loop runs it in a thread."""
    try:
        with _connect(address) as connection:
            for block in blocks:
                if connection.type == socket.SOCK_STREAM:
                    connection.sendall(block)
                else:
                    for datagram in _datagrams(block):
                        connection.send(datagram)
    except OSError as error:
        raise TtldError(
            f"Cannot send to {address}: {error.strerror or error}. Is ttld listening there?"
        ) from error
    except UnicodeError:
        raise UsageError(f"'{address.host}' is not a host name.") from None


def _connect(address: Address) -> socket.socket:
    if address.scheme == "tcp":
        return socket.create_connection((address.host, address.port))
    kind = socket.SOCK_STREAM if address.scheme == "unix" else socket.SOCK_DGRAM
    family = socket.AF_UNIX
    target: str | tuple[object, ...] = address.path
    if address.scheme == "udp":
        family, _, _, _, target = socket.getaddrinfo(address.host, address.port, type=kind)[0]
    connection = socket.socket(family, kind)
    try:
        connection.connect(target)
    except OSError:
        connection.close()
        raise
    return connection


def _datagrams(block: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(block):
        end = block.rindex(b"\n", start, start + _DATAGRAM_BYTES) + 1
        yield block[start:end]
        start = end
