"""Picks the kind of input that an address asks for."""

import errno
import os
import sys
from pathlib import Path

from ttld.base.addresses import parse_address
from ttld.config.settings import Input
from ttld.daemon.bound_socket import BoundSocket
from ttld.daemon.inputs.base import InputSource, OpenStream
from ttld.daemon.inputs.connections import ConnectionsInput
from ttld.daemon.inputs.datagrams import DatagramsInput
from ttld.daemon.inputs.followed_file import FollowedFileInput
from ttld.daemon.inputs.pipe import PipeInput
from ttld.daemon.inputs.pump import Pump
from ttld.errors import TtldError

SOCKET_INPUTS: dict[str, type[ConnectionsInput | DatagramsInput]] = {
    "tcp": ConnectionsInput,
    "unix": ConnectionsInput,
    "udp": DatagramsInput,
    "unixgram": DatagramsInput,
}


def open_input(settings: Input, pump: Pump, open_stream: OpenStream) -> InputSource:
    address = parse_address(settings.listen)
    if address.scheme in SOCKET_INPUTS:
        bound = BoundSocket(address, "`inputs` in the config, or --listen", settings.mode)
        return SOCKET_INPUTS[address.scheme](bound, settings, pump, open_stream)
    if address.scheme == "stdin":
        if sys.stdin is None:
            raise TtldError("cannot read stdin: it is closed. Pipe a log into it.")
        return PipeInput(os.dup(sys.stdin.fileno()), settings, pump, open_stream)
    path = Path(address.path)
    try:
        if path.is_fifo():
            # Holding it open for writing too keeps it from ending when a writer leaves.
            descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)
            return PipeInput(descriptor, settings, pump, open_stream)
        if path.exists() and not path.is_file():
            raise OSError(errno.EINVAL, "it is neither a regular file nor a named pipe")
        return FollowedFileInput(path, settings, pump, open_stream)
    except OSError as error:
        raise TtldError(
            f"cannot follow {path}: {error.strerror}. Name a log file that this user may read."
        ) from None
