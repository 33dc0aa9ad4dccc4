"""Concurrent clients that request a steady stream of URLs and check every response."""

import asyncio
import re
import statistics
import time
from typing import NamedTuple

from tests.integration.origin import BackgroundLoop, made_for
from tests.integration.proxies import HOST
from tests.support import wait_until

CLIENTS = 16
# Proxies count freshness in whole seconds, and a busy machine delivers late.
STALENESS_SLACK_SECONDS = 3
_HEADER = re.compile(rb"\n([\w-]+): ([^\r]*)")


class Request(NamedTuple):
    url: str
    headers: str = ""
    status: int = 200
    user: str = ""


class Clients:
    """Sends `requests` to the proxy at `rate` a second, from entering until leaving.

    `hits` holds True or False for each response, by the proxy's own header. `faults` describes
    each response that was an error, stale, or made for another URL or user, and leaving
    asserts that there is none.
    """

    def __init__(self, proxy, requests, rate=600):
        self.hits = []
        self.missed_urls = []
        self.faults = []
        self._delays_seconds = []
        self._port = proxy.port
        self._requests = requests
        self._rate = rate

    def __enter__(self):
        self._is_running = True
        self._next_seconds = time.monotonic()
        self._loop = BackgroundLoop()
        self._done = self._loop.start(self._run())
        return self

    def __exit__(self, *_):
        self._is_running = False
        try:
            self._done.result(timeout=60)
        finally:
            self._loop.close()
        assert not self.faults

    def wait_for(self, responses):
        """Tests count responses, not seconds, so a busy machine only makes them slower."""
        wait_until(
            lambda: len(self.hits) >= responses or self.faults, f"{responses} responses", 200
        )
        assert not self.faults

    def report(self, finding):
        """Requests go out about a millisecond late, unless the machine is busy."""
        delay_ms = statistics.fmean(self._delays_seconds) * 1e3
        print(f"{finding}, with requests {delay_ms:.1f} ms late", flush=True)

    def hit_rate(self, first=0, last=None):
        hits = self.hits[first:last]
        return sum(hits) / len(hits)

    async def _run(self):
        await asyncio.gather(*(self._client() for _ in range(CLIENTS)))

    async def _client(self):
        reader, writer = await asyncio.open_connection("127.0.0.1", self._port)
        try:
            while self._is_running:
                # After a stall the clients carry on at their rate. They do not catch up.
                now = time.monotonic()
                planned = self._next_seconds = max(self._next_seconds, now) + 1 / self._rate
                await asyncio.sleep(planned - now)
                self._delays_seconds.append(time.monotonic() - planned)
                await self._fetch(next(self._requests), reader, writer)
        except (OSError, asyncio.IncompleteReadError) as error:
            self.faults.append(f"a client lost its connection: {error!r}")
        finally:
            writer.close()

    async def _fetch(self, request, reader, writer):
        asked_at = time.time()
        writer.write(
            f"GET {request.url} HTTP/1.1\r\nHost: {HOST}\r\nX-User: {request.user}\r\n"
            f"{request.headers}\r\n".encode()
        )
        head = await reader.readuntil(b"\r\n\r\n")
        status = int(head[9:12])
        headers = {name.decode().lower(): value.decode() for name, value in _HEADER.findall(head)}
        if status != 304:
            await reader.readexactly(int(headers["content-length"]))
        self.hits.append(headers.get("x-cache") == "HIT")
        if not self.hits[-1]:
            self.missed_urls.append(request.url)
        if fault := _fault_in(request, status, headers, asked_at):
            self.faults.append(f"{request.url}: {fault}")


def _fault_in(request, status, headers, asked_at):
    if status != request.status:
        return f"status {status}"
    if headers["x-made-for"] != made_for(request.url):
        return f"got {headers['x-made-for']}"
    if headers.get("x-user", "") != request.user:
        return f"{request.user} got the page of {headers.get('x-user')}"
    max_age_seconds = int(headers["cache-control"].partition("max-age=")[2] or 0)
    age_seconds = asked_at - float(headers["x-made-at"])
    if age_seconds > max_age_seconds + STALENESS_SLACK_SECONDS:
        return f"{age_seconds:.0f} s old"
    return None
