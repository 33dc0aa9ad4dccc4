"""Binds sockets, for inputs and for HTTP, and explains why when it cannot."""

import contextlib
import errno
import os
import socket
import stat
from pathlib import Path

from ttld.base.addresses import Address
from ttld.errors import TtldError

BACKLOG = 1024

_ADVICE = {
    errno.EADDRINUSE: "Another process, perhaps another ttld, has it. Stop that one, or change {}.",
    errno.EADDRNOTAVAIL: "This host has no such address. Change {}.",
    errno.EACCES: "This user may not create it. Grant the right, or change {}.",
    errno.ENOENT: "Create its directory, or change {}.",
}


class AddressInUseError(TtldError):
    """Another process listens there."""


class BoundSocket:
    """A non-blocking socket that listens. Closing it also removes its file, if it has one."""

    def __init__(self, address: Address, setting: str, mode: int = 0o600) -> None:
        """`setting` tells the user where to change the address."""
        self.address = address
        self._path: Path | None = None
        kind = socket.SOCK_DGRAM if address.scheme in ("udp", "unixgram") else socket.SOCK_STREAM
        try:
            with contextlib.ExitStack() as undo:
                if address.scheme in ("unix", "unixgram"):
                    self.socket = undo.enter_context(socket.socket(socket.AF_UNIX, kind))
                    self._bind_path(Path(address.path), mode)
                else:
                    # Senders mostly take a name such as localhost for its IPv4 address.
                    found = socket.getaddrinfo(address.host, address.port, type=kind)
                    family, *_, place = min(found, key=lambda each: each[0] != socket.AF_INET)
                    self.socket = undo.enter_context(socket.socket(family, kind))
                    # On UDP this option would let two daemons split the lines between them.
                    reuse = kind == socket.SOCK_STREAM
                    self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, reuse)
                    self.socket.bind(place)
                    # For port 0, the kernel has now chosen one.
                    self.address = address._replace(port=self.socket.getsockname()[1])
                if kind == socket.SOCK_STREAM:
                    self.socket.listen(BACKLOG)
                self.socket.setblocking(False)
                undo.pop_all()
        except (OSError, UnicodeError) as error:
            code = getattr(error, "errno", 0)
            reason = getattr(error, "strerror", None) or error
            advice = _ADVICE.get(code, "Change {}.").format(setting)
            error_class = AddressInUseError if code == errno.EADDRINUSE else TtldError
            raise error_class(f"cannot listen on {address}: {reason}. {advice}") from None

    def close(self) -> None:
        # While the socket is open, no other daemon takes its file for a stale one.
        if self._path and self.socket.fileno() >= 0:
            with contextlib.suppress(OSError):
                if os.path.samestat(self._path.lstat(), self._file):
                    self._path.unlink()
        self.socket.close()

    def _bind_path(self, path: Path, mode: int) -> None:
        _remove_if_stale(path, self.socket.type)
        # On Linux the file is then never more open than `mode`, not even for a moment.
        with contextlib.suppress(OSError):
            os.fchmod(self.socket.fileno(), mode)
        self.socket.bind(str(path))
        path.chmod(mode)
        self._path, self._file = path, path.lstat()


def _remove_if_stale(path: Path, kind: socket.SocketKind) -> None:
    """Remove a socket file that nobody listens on, as a crash leaves behind."""
    try:
        if not stat.S_ISSOCK(path.lstat().st_mode):
            raise OSError(errno.EEXIST, "a file that is not a socket is in the way")
    except FileNotFoundError:
        return
    with socket.socket(socket.AF_UNIX, kind) as probe:
        probe.setblocking(False)
        if probe.connect_ex(str(path)) == errno.ECONNREFUSED:
            path.unlink()
