"""A web server to stand behind the proxies. The query says what kind of response to give.

    size=N      the body's length, 1000 by default
    max_age=S   its freshness, an hour by default
    vary=NAME   a Vary header
    cookie=1    a Set-Cookie header, with which no proxy stores the response
    private=1   a response for the client's X-User alone

Each response says for which URL and user it was made, and when, so a client can tell a wrong or
stale one.
"""

import asyncio
import threading
import time
from urllib.parse import quote

from aiohttp import web

from tests.support import free_port

ETAG = '"1"'
DIES, HANGS, ANSWERS_503 = "dies", "hangs", "answers 503"


def made_for(url):
    return quote(url[:200], safe="/?&=", errors="replace")


class BackgroundLoop:
    """An event loop in a thread of its own, so that tests can stay plain functions."""

    def __init__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def start(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop)

    def close(self):
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class Origin:
    def __enter__(self):
        self.requests = 0
        self.port = free_port()
        self._fault = None
        self._loop = BackgroundLoop()
        self._loop.start(self._listen()).result()
        return self

    def __exit__(self, *_):
        self.fail(DIES)
        self._loop.close()

    def fail(self, fault):
        self._recovered = asyncio.Event()
        was_dead, self._fault = self._fault == DIES, fault
        if fault == DIES and not was_dead:
            self._loop.start(self._runner.cleanup()).result()

    def recover(self):
        fault, self._fault = self._fault, None
        self._loop.start(self._listen() if fault == DIES else self._answer_waiting()).result()

    async def _answer_waiting(self):
        self._recovered.set()

    async def _listen(self):
        server = web.Server(self._respond, access_log=None, max_line_size=65536)
        self._runner = web.ServerRunner(server, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port, backlog=1024).start()

    async def _respond(self, request):
        self.requests += 1
        if self._fault == HANGS:
            await self._recovered.wait()
        if self._fault == ANSWERS_503:
            return web.Response(status=503)
        query = request.query
        headers = {
            "Cache-Control": f"max-age={query.get('max_age', 3600)}",
            "Content-Type": "image/png" if request.path.endswith(".png") else "text/plain",
            "ETag": ETAG,
            "X-Made-At": str(time.time()),
            "X-Made-For": made_for(request.raw_path),
        }
        if "vary" in query:
            headers["Vary"] = query["vary"]
        if "cookie" in query:
            headers["Set-Cookie"] = "visited=1"
        if "private" in query:
            headers["Cache-Control"] = "private"
            headers["X-User"] = request.headers.get("X-User", "")
        return web.Response(body=b"x" * int(query.get("size", 1000)), headers=headers)
