"""The CRAN trace as downloads with smaller bodies, and a server that has them.

A download's URL says what to answer, so the server keeps no state. It is far lighter than
`Origin`, which matters where every request goes to several proxies.
"""

import contextlib
import itertools
import lzma
import random
import socketserver
import threading
from email.utils import formatdate
from typing import NamedTuple

from tests.support import shared_file

LARGEST_BODY_BYTES = 16 << 20
_BODY = memoryview(b"x" * LARGEST_BODY_BYTES)
_CACHEABLE = "Cache-Control: max-age=86400\r\n"
_HEADERS_OF_KIND = {
    "plain": _CACHEABLE,
    "chunked": _CACHEABLE,
    "missing": _CACHEABLE,
    "varied": f"{_CACHEABLE}Vary: Accept-Encoding\r\n",
    "brief": "Cache-Control: max-age=1\r\n",
    "private": "Cache-Control: private\r\n",
    "cookie": f"{_CACHEABLE}Set-Cookie: visited=1\r\n",
}
_AWKWARD_SHARES = {
    "private": 15,
    "cookie": 15,
    "brief": 20,
    "varied": 20,
    "missing": 5,
    "plain": 25,
}
_ENCODINGS = ("gzip", "gzip, deflate, br", "")


class Download(NamedTuple):
    key: int
    size_bytes: int
    kind: str = "plain"
    encoding: str = ""

    @property
    def url(self):
        return f"/{self.kind}/{self.size_bytes}/package_{self.key}.tar.gz"

    @property
    def status(self):
        return 404 if self.kind == "missing" else 200


def cran_downloads(size_divisor):
    with lzma.open(shared_file("traces/cran-2014-05.csv.xz"), "rt") as lines:
        for line in itertools.islice(lines, 1, None):
            _, key, size_bytes = map(int, line.split(","))
            yield Download(key, size_bytes // size_divisor)


def made_awkward(downloads):
    """30% uncacheable, 20% fresh for a second, 20% in three variants and 5% cached 404s."""
    chance = random.Random(1)
    kinds = {}
    # Each new object takes the kind that is furthest short of its share of the requests.
    requests = dict.fromkeys(_AWKWARD_SHARES, 0)
    for download in downloads:
        if download.key not in kinds:
            kinds[download.key] = min(requests, key=lambda k: requests[k] / _AWKWARD_SHARES[k])
        kind = kinds[download.key]
        requests[kind] += 1
        yield download._replace(kind=kind, encoding=chance.choice(_ENCODINGS))


def response_head(kind, size_bytes):
    """The headers of an ordinary file server."""
    length = "Transfer-Encoding: chunked" if kind == "chunked" else f"Content-Length: {size_bytes}"
    return (
        f"HTTP/1.1 {'404 Not Found' if kind == 'missing' else '200 OK'}\r\n"
        f"Date: {formatdate(usegmt=True)}\r\n"
        "Server: Apache/2.4.62 (Debian)\r\n"
        "Last-Modified: Thu, 01 May 2014 03:33:23 GMT\r\n"
        f'ETag: "{size_bytes:x}-4f84e4c1a52c0"\r\n'
        "Accept-Ranges: bytes\r\n"
        "Content-Type: application/x-gzip\r\n"
        f"{_HEADERS_OF_KIND[kind]}{length}\r\n\r\n"
    ).encode()


class _Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        with contextlib.suppress(ConnectionError):
            while request_line := self.rfile.readline():
                while self.rfile.readline().strip():
                    pass
                _, kind, size_text, _ = request_line.decode().split("/", 3)
                body = _BODY[: int(size_text)]
                parts = [body]
                if kind == "chunked":
                    parts = [b"%x\r\n" % len(body), body, b"\r\n0\r\n\r\n"]
                self.wfile.write(b"".join([response_head(kind, len(body)), *parts]))


class DownloadServer(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.port = self.server_address[1]

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
