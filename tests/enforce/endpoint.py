"""A purge endpoint that answers as a test tells it to, and an enforcer that is fed by hand."""

import asyncio
import contextlib
import re
import time

from ttld.base.batch import Batch
from ttld.config.settings import ContentType, Enforce
from ttld.control import Controller
from ttld.enforce import Enforcer

HANG = "hang"
HANG_UP = "hang up"
FIXED_TTL = ContentType(policy="fixed", ttl=5)


def purges_all_but_a_probe(key):
    return 412 if b"ttld.invalid" in key else 200


class Endpoint:
    """`answer` maps a key to a status, HANG or HANG_UP. `keys` lists those that were sent."""

    def __init__(self, answer=purges_all_but_a_probe, requests_a_connection=None):
        self.answer = answer
        self.keys = []
        self.connections = 0
        self.port = 0
        self._requests_a_connection = requests_a_connection
        self._writers = []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.hang_up()
        await asyncio.sleep(0.01)

    def hang_up(self):
        for writer in self._writers:
            writer.close()

    def settings(self, **changes):
        return Enforce(**{"proxy": "nginx", "address": f"tcp://127.0.0.1:{self.port}", **changes})

    async def _serve(self, reader, writer):
        self.connections += 1
        self._writers.append(writer)
        served = 0
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.IncompleteReadError):
            while served != self._requests_a_connection:
                head = await reader.readuntil(b"\r\n\r\n")
                key = re.findall(rb"(?:PURGE|X-Ttld-Key:) (\S+)", head)[-1]
                self.keys.append(key)
                served += 1
                answer = self.answer(key)
                if answer == HANG_UP:
                    break
                if answer == HANG:
                    await reader.read()
                    break
                last = "Connection: close\r\n" if served == self._requests_a_connection else ""
                writer.write(f"HTTP/1.1 {answer} X\r\n{last}Content-Length: 0\r\n\r\n".encode())
            # Closing on unread requests would reset the connection and lose the answers.
            writer.write_eof()
            await reader.read()


class FedEnforcer:
    """Purges while it is entered."""

    def __init__(self, settings, *content_types):
        self.content_types = content_types or (FIXED_TTL,)
        self.controller = Controller(self.content_types)
        self.enforcer = Enforcer(settings, self.content_types, self.controller)

    async def __aenter__(self):
        self._task = asyncio.create_task(self.enforcer.run())
        return self

    async def __aexit__(self, *_):
        self._task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await self._task

    @property
    def health(self):
        return self.enforcer.figures()

    def request(self, time_seconds, *keys, **fields):
        batch = Batch(keep_text=True)
        for key in keys:
            batch.append(time_seconds, key, **fields)
        self.enforcer.screen(batch)
        self.controller.process(batch)
        self.enforcer.observe(batch)

    def expire(self, *keys, at_seconds=100, clock_hits=None, **fields):
        """Request the keys, and let FIXED_TTL run out."""
        self.request(at_seconds, *keys, **fields)
        self.request(at_seconds + 4, b"clock", proxy_hit=clock_hits)
        self.request(at_seconds + 5, b"clock", proxy_hit=clock_hits)

    async def until_purges(self, result, count):
        await until(lambda: self.health.purges[result] >= count)


async def until(condition):
    deadline = time.monotonic() + 15
    while not condition():
        assert time.monotonic() < deadline, "waited 15 s"
        await asyncio.sleep(0.005)


def numbered(count):
    return [b"key-%d" % number for number in range(count)]
