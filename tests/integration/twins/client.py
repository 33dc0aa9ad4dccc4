"""One client of one proxy, which judges each response by its headers and its length."""

import itertools
import re
import socket

from tests.integration.proxies import HOST
from tests.integration.twins.downloads import LARGEST_BODY_BYTES

_LENGTH = re.compile(rb"\r\nContent-Length: (\d+)")
_SCRATCH = memoryview(bytearray(LARGEST_BODY_BYTES))


def _request_for(download):
    encoding = f"Accept-Encoding: {download.encoding}\r\n" if download.encoding else ""
    return f"GET {download.url} HTTP/1.1\r\nHost: {HOST}\r\n{encoding}\r\n"


class Client:
    """Asking and reading are apart, so that several proxies can work on the downloads at once."""

    def __init__(self, proxy):
        self.proxy = proxy
        self.hits = []
        self.sizes = []
        self.connect()

    def connect(self):
        self._socket = socket.create_connection(("127.0.0.1", self.proxy.port), timeout=60)
        self._answers = self._socket.makefile("rb", 1 << 16)

    def close(self):
        self._answers.close()
        self._socket.close()

    def ask(self, downloads):
        self._socket.sendall("".join(map(_request_for, downloads)).encode())

    def read(self, download):
        """Fails on an error, and on a body that is cut short or has another object's length."""
        head = b""
        while (line := self._answers.readline()).strip():
            head += line
        assert head.startswith(b"HTTP/1.1 %d " % download.status), (download, head)
        assert int(_LENGTH.search(head)[1]) == download.size_bytes, (download, head)
        body_bytes = self._answers.readinto(_SCRATCH[: download.size_bytes])
        assert body_bytes == download.size_bytes, f"{download} was cut at {body_bytes} bytes"
        self.hits.append(b"\r\nX-Cache: HIT\r\n" in head)
        self.sizes.append(body_bytes)

    def misses(self, first=0):
        return self.hits[first:].count(False)

    def missed_bytes(self, first=0):
        return sum(self.sizes[first:]) - sum(
            itertools.compress(self.sizes[first:], self.hits[first:])
        )

    def hit_rates(self, first=0):
        """Of objects and of bytes."""
        sizes = self.sizes[first:]
        return 1 - self.misses(first) / len(sizes), 1 - self.missed_bytes(first) / sum(sizes)
