"""Clients that keep coming however the proxy fares, as a real site's visitors do."""

import asyncio
import contextlib
import re
import resource
import socket
import time
from collections import Counter

from tests.integration.origin import BackgroundLoop
from tests.support import wait_until

_LENGTH = re.compile(rb"\ncontent-length: *(\d+)", re.I)
SLOW_READ_BYTES = 4096
# Requests go out in small groups, so that a busy machine can keep the rate.
TICK_SECONDS = 0.01
CATCH_UP_SECONDS = 0.3


class Crowd:
    """Sends each (host, URL) of `requests` at `rate` a second, from entering until leaving.

    `results` has a [host, result] for each request. The result is "failed" until a good answer
    comes, and then "hit" or "miss". Nobody gives up, so a hanging origin leaves no line in the log.
    With `download_seconds`, each client reads that slowly through a small buffer.
    """

    def __init__(self, proxy, requests, rate, download_seconds=0):
        self.results = []
        self.most_waiting = 32
        """So that a busy machine slows the crowd, and does not drown in its connections."""
        self._waiting = 0
        self._port = proxy.port
        self._requests = requests
        self._rate = rate
        self._download_seconds = download_seconds
        self._idle = []

    def __enter__(self):
        most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        self._is_running = True
        self._loop = BackgroundLoop()
        self._done = self._loop.start(self._run())
        return self

    def __exit__(self, *_):
        self._is_running = False
        try:
            self._done.result(timeout=60)
        finally:
            self._loop.close()

    def send(self, count):
        """Wait while so many more requests go out. Returns their place in `results`."""
        place = slice(len(self.results), len(self.results) + round(count))
        wait_until(lambda: len(self.results) >= place.stop, f"{count} requests", 200)
        return place

    def share(self, result, place, host=None):
        counts = Counter(each for its_host, each in self.results[place] if host in (None, its_host))
        return counts[result] / counts.total()

    async def _run(self):
        visits, next_seconds = set(), time.monotonic()
        while self._is_running:
            next_seconds = max(next_seconds, time.monotonic() - CATCH_UP_SECONDS) + 1 / self._rate
            if next_seconds > time.monotonic():
                await asyncio.sleep(max(next_seconds - time.monotonic(), TICK_SECONDS))
            if self._waiting >= self.most_waiting:
                continue
            self._waiting += 1
            host, url = next(self._requests)
            self.results.append([host, "failed"])
            visits.add(visit := asyncio.create_task(self._visit(self.results[-1], url)))
            visit.add_done_callback(visits.discard)
        for visit in visits:
            visit.cancel()
        await asyncio.gather(*visits, return_exceptions=True)
        for _, writer in self._idle:
            writer.close()

    async def _visit(self, result, url):
        with (
            contextlib.suppress(OSError, asyncio.IncompleteReadError),
            contextlib.ExitStack() as end,
        ):
            try:
                reader, writer = await self._connection()
                end.callback(writer.close)
                writer.write(f"GET {url} HTTP/1.1\r\nHost: {result[0]}\r\n\r\n".encode())
                head = await reader.readuntil(b"\r\n\r\n")
            finally:
                self._waiting -= 1
            if head[9:12] == b"200":
                result[1] = "hit" if b"X-Cache: HIT" in head else "miss"
                await asyncio.sleep(self._download_seconds)
                await reader.readexactly(int(_LENGTH.search(head)[1]))
                self._idle.append((reader, writer))
                end.pop_all()

    async def _connection(self):
        while self._idle:
            reader, writer = self._idle.pop()
            if not reader.at_eof():
                return reader, writer
            writer.close()
        if not self._download_seconds:
            return await asyncio.open_connection("127.0.0.1", self._port)
        small = socket.socket()
        small.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SLOW_READ_BYTES)
        # The proxy's send buffer follows the segment size, and on loopback would hold megabytes.
        small.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1000)
        small.connect(("127.0.0.1", self._port))
        return await asyncio.open_connection(sock=small, limit=SLOW_READ_BYTES)
