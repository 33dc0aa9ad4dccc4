"""The HTTP routes, and the server that keeps its connections few."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable
from typing import Protocol

import msgspec
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from ttld.config.settings import Config
from ttld.control.figures import TtlTable
from ttld.daemon.bound_socket import BoundSocket
from ttld.daemon.occasional_log import OccasionalWarning
from ttld.daemon.snapshot import Snapshot
from ttld.daemon.web.api import FIGURES_PATH, LiveFigures
from ttld.daemon.web.metrics import CONTENT_TYPE, Metrics
from ttld.daemon.web.status_page import StatusPage

_warn = OccasionalWarning(logging.getLogger(__name__))

MAX_CONNECTIONS = 128
SHUTDOWN_SECONDS = 1.0


class Served(Protocol):
    """What the routes need of the daemon."""

    config: Config
    metrics: Metrics
    status_page: StatusPage
    is_ready: bool

    def snapshot(self) -> Snapshot: ...
    def ttl_table(self, name: str) -> TtlTable | None: ...
    def reload(self) -> Awaitable[str | None]: ...


class _Routes:
    def __init__(self, daemon: Served) -> None:
        self._daemon = daemon

    @web.middleware
    async def only_when_ready(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if self._daemon.is_ready or request.path == "/-/healthy":
            return await handler(request)
        return web.Response(status=503, text="ttld is starting or stopping.\n")

    async def healthy(self, _: web.Request) -> web.Response:
        return web.Response(text="ttld is healthy.\n")

    async def ready(self, _: web.Request) -> web.Response:
        return web.Response(text="ttld is ready.\n")

    async def metrics(self, _: web.Request) -> web.Response:
        return web.Response(
            body=await self._daemon.metrics.render(), headers={"Content-Type": CONTENT_TYPE}
        )

    async def content_types(self, _: web.Request) -> web.Response:
        now = self._daemon.snapshot()
        result = LiveFigures(now.lines, dict(now.content_types), now.total)
        return web.Response(body=msgspec.json.encode(result), content_type="application/json")

    async def ttl_table(self, request: web.Request) -> web.Response:
        table = self._daemon.ttl_table(request.match_info["name"])
        if table is None:
            text = "No content type of this name learns a table of TTLs.\n"
            return web.Response(status=404, text=text)
        return web.Response(body=msgspec.json.encode(table), content_type="application/json")

    async def reload(self, _: web.Request) -> web.Response:
        if not self._daemon.config.http.enable_reload:
            text = "Reloading over HTTP is off. Set http.enable_reload, or send SIGHUP.\n"
            return web.Response(status=403, text=text)
        if error := await self._daemon.reload():
            return web.Response(status=500, text=f"The old config stays: {error}\n")
        waiting = ", ".join(self._daemon.snapshot().reload.needs_restart)
        note = f" Only a restart applies the changes to: {waiting}." if waiting else ""
        return web.Response(text=f"Reloaded.{note}\n")


def _build_app(daemon: Served) -> web.Application:
    routes = _Routes(daemon)
    app = web.Application(middlewares=[routes.only_when_ready])
    app.router.add_get("/metrics", routes.metrics)
    app.router.add_get(FIGURES_PATH, routes.content_types)
    app.router.add_get(FIGURES_PATH + "/{name:.+}/ttls", routes.ttl_table)
    app.router.add_get("/-/healthy", routes.healthy)
    app.router.add_get("/-/ready", routes.ready)
    app.router.add_post("/-/reload", routes.reload)
    daemon.status_page.add_routes(app)
    return app


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """For a bad request aiohttp logs a traceback, or only a debug line. Both become a hint."""
    if record.exc_info and isinstance(record.exc_info[1], HttpProcessingError):
        _warn("the HTTP port got something that is not HTTP. Log lines go to one of `inputs`.")
        return False
    return record.levelno > logging.DEBUG


@contextlib.asynccontextmanager
async def serving(daemon: Served, bound: BoundSocket) -> AsyncIterator[None]:
    logger = logging.getLogger(f"{__name__}.aiohttp")
    logger.setLevel(logging.DEBUG)
    logger.addFilter(_is_worth_logging)
    runner = web.AppRunner(
        _build_app(daemon), access_log=None, logger=logger, shutdown_timeout=SHUTDOWN_SECONDS
    )
    await runner.setup()
    handlers = runner.server
    assert handlers is not None

    def make_room() -> None:
        # Closing the oldest, and not the newest, keeps stalled clients from locking out a scrape.
        open_ones = [each for each in handlers.connections if each.transport]
        for oldest in open_ones[: max(len(open_ones) + 1 - MAX_CONNECTIONS, 0)]:
            oldest.force_close()

    def accept() -> asyncio.Protocol:
        # Of several that are accepted at once, the earlier ones are only listed a turn later.
        loop.call_soon(make_room)
        return handlers()

    loop = asyncio.get_running_loop()
    server = await loop.create_server(accept, sock=bound.socket)
    try:
        yield
    finally:
        server.close()
        await runner.cleanup()
