"""Where ttld listens and connects."""

import re
from typing import Literal, NamedTuple, cast

from ttld.base.text import printable
from ttld.errors import UsageError

Scheme = Literal["udp", "tcp", "unix", "unixgram", "file", "stdin"]

# The room in `sockaddr_un`, less the closing zero.
MAX_SOCKET_PATH_BYTES = 107

_NETWORK = re.compile(r"(?:(udp|tcp)://)?(?:\[([\w:.%]+)\]|([\w.-]*)):(\d{1,5})/?", re.ASCII)
_PATH = re.compile(r"(unix|unixgram|file):(?://(?=/))?([^\0]+)")
_FORMS = "udp://HOST:PORT, tcp://HOST:PORT, unix:/path, unixgram:/path, file:/path or stdin"


class Address(NamedTuple):
    scheme: Scheme
    host: str = ""
    port: int = 0
    path: str = ""

    @property
    def host_and_port(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def __str__(self) -> str:
        if self.scheme in ("udp", "tcp"):
            return f"{self.scheme}://{self.host_and_port}"
        return f"{self.scheme}:{self.path}" if self.path else self.scheme


def parse_address(text: str) -> Address:
    """A bare `HOST:PORT` is TCP, and a missing host is loopback."""
    text = text.strip()
    if text in ("stdin", "-"):
        return Address("stdin")
    if found := _PATH.fullmatch(text):
        if found[1] != "file" and len(found[2].encode(errors="replace")) > MAX_SOCKET_PATH_BYTES:
            raise UsageError(
                f"'{printable(text, 200)}' is too long: a socket's path holds at most "
                f"{MAX_SOCKET_PATH_BYTES} bytes. Choose a shorter one."
            )
        return Address(cast(Scheme, found[1]), path=found[2])
    found = _NETWORK.fullmatch(text)
    if not found:
        raise UsageError(f"'{printable(text, 200)}' is not an address. Write {_FORMS}.")
    if int(found[4]) > 65535:
        raise UsageError(f"'{printable(text, 200)}' has a port above 65535.")
    host = found[2] or found[3] or "127.0.0.1"
    return Address(cast(Scheme, found[1] or "tcp"), host, int(found[4]))
