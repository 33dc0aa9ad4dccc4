"""An origin that speaks HTTP, uWSGI and FastCGI on one port. The query says what to answer.

size=N      the body's length, 1000 by default
status=N    200 by default
chunked=1   no Content-Length
gzip=1      a gzipped body
Name=value  any parameter with a capital is a header. Cache-Control is max-age=3600 by default
"""

import contextlib
import gzip
import random
import re
import socketserver
import struct
import threading
from urllib.parse import parse_qsl

FASTCGI_PARAMS, FASTCGI_STDIN, FASTCGI_STDOUT, FASTCGI_END = 4, 5, 6, 3
TEXT = " ".join(random.Random(1).choices(["cache", "origin", "purge", "zone"], k=40_000)).encode()


def answer(query, byte_range=None):
    """The status, and the headers with the body."""
    asked = dict(parse_qsl(query, keep_blank_values=True))
    status, body = int(asked.get("status", 200)), TEXT[: int(asked.get("size", 1000))]
    headers = {"Cache-Control": "max-age=3600", "Content-Type": "text/html", "ETag": '"1"'}
    headers |= {name: value for name, value in asked.items() if name[:1].isupper()}
    if "gzip" in asked:
        body, headers["Content-Encoding"] = gzip.compress(body), "gzip"
    if byte_range and status == 200:
        first, last = int(byte_range[1]), min(int(byte_range[2]), len(body) - 1)
        headers["Content-Range"] = f"bytes {first}-{last}/{len(body)}"
        status, body = 206, body[first : last + 1]
    if "chunked" not in asked:
        headers["Content-Length"] = len(body)
    head = "".join(f"{name}: {value}\r\n" for name, value in headers.items() if value != "")
    return status, f"{head}Connection: close\r\n\r\n".encode() + body


def _query_in(data):
    found = re.search(rb"\?([!-~]*)", data)
    return found[1].decode() if found else ""


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        with contextlib.suppress(OSError):
            first = self.rfile.peek(1)[:1]
            if not self.server.is_down:
                {b"\0": self._uwsgi, b"\1": self._fastcgi}.get(first, self._http)()

    def _http(self):
        lines = list(iter(lambda: self.rfile.readline().strip(), b"")) or [b""]
        byte_range = re.search(rb"(?i)\nrange: bytes=(\d+)-(\d+)", b"\n".join(lines))
        self.wfile.write(b"HTTP/1.1 %d X\r\n%b" % answer(_query_in(lines[0]), byte_range))

    def _uwsgi(self):
        [length] = struct.unpack("<xHx", self.rfile.read(4))
        self.wfile.write(b"HTTP/1.1 %d X\r\n%b" % answer(_query_in(self.rfile.read(length))))

    def _fastcgi(self):
        params, kind = b"", None
        while kind != FASTCGI_STDIN:
            kind, length, padding = struct.unpack(">xBxxHBx", self.rfile.read(8))
            params += self.rfile.read(length + padding) * (kind == FASTCGI_PARAMS)
        output = b"Status: %d\r\n%b" % answer(_query_in(params))
        for kind, data in (FASTCGI_STDOUT, output), (FASTCGI_STDOUT, b""), (FASTCGI_END, bytes(8)):
            self.wfile.write(struct.pack(">BBHHxx", 1, kind, 1, len(data)) + data)


class Backend(socketserver.ThreadingTCPServer):
    """While `is_down`, it hangs up on every request."""

    daemon_threads = True
    request_queue_size = 128
    is_down = False

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
