"""Serves the page, and keeps its history going while the application runs."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from importlib.resources import files

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from ttld.daemon.snapshot import Snapshot
from ttld.daemon.web.api import STATUS_PATH, LiveStatus
from ttld.daemon.web.status_page.history import History, measure
from ttld.daemon.web.status_page.live_status import build_status
from ttld.daemon.web.status_page.view import build_view

_FILES = {
    "/": ("index.html", "text/html"),
    "/static/page.css": ("page.css", "text/css"),
    "/static/page.js": ("page.js", "text/javascript"),
    "/static/icon.svg": ("icon.svg", "image/svg+xml"),
}
_HEADERS = {
    # Trusted Types make the browser itself refuse any text that is handed to it as markup.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class StatusPage:
    def __init__(
        self, take_snapshot: Callable[[], Snapshot], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._take_snapshot = take_snapshot
        self._clock = clock
        self._started_seconds = clock()
        self.history = History()
        # Each answer under way would add its turn to every pass of the event loop.
        self._one_at_a_time = asyncio.Lock()

    def add_routes(self, app: web.Application) -> None:
        for route, (name, content_type) in _FILES.items():
            app.router.add_get(route, _file_handler(name, content_type))
        app.router.add_get("/status.json", self._send_view)
        app.router.add_get(STATUS_PATH, self._send_status)
        app.cleanup_ctx.append(self._while_serving)

    def status(self, snapshot: Snapshot) -> LiveStatus:
        now = measure(snapshot, self._clock())
        return build_status(snapshot, self.history, now, now.time_seconds - self._started_seconds)

    async def _send_status(self, _request: web.Request) -> web.Response:
        async with self._one_at_a_time:
            snapshot = self._take_snapshot()
            await asyncio.sleep(0)
            return _response(msgspec.json.encode(self.status(snapshot)), "application/json")

    async def _send_view(self, _request: web.Request) -> web.Response:
        async with self._one_at_a_time:
            snapshot = self._take_snapshot()
            now = measure(snapshot, self._clock())
            uptime_seconds = now.time_seconds - self._started_seconds
            await asyncio.sleep(0)
            view = await build_view(snapshot, self.history, now, uptime_seconds)
        return _response(msgspec.json.encode(view), "application/json")

    async def _while_serving(self, _app: web.Application) -> AsyncIterator[None]:
        sampling = asyncio.create_task(self._sample())
        yield
        sampling.cancel()

    async def _sample(self) -> None:
        while True:
            pause_seconds = self.history.record(self._take_snapshot(), self._clock())
            await asyncio.sleep(pause_seconds)


def _response(body: bytes, content_type: str) -> web.Response:
    return web.Response(body=body, content_type=content_type, charset="utf-8", headers=_HEADERS)


def _file_handler(name: str, content_type: str) -> Handler:
    body = files(__package__).joinpath("static", name).read_bytes()

    async def send(_request: web.Request) -> web.Response:
        return _response(body, content_type)

    return send
