"""One kept-alive connection to the purge endpoint, on which requests are pipelined."""

import asyncio
import os
from collections.abc import Sequence
from typing import NamedTuple

from ttld.base.addresses import parse_address
from ttld.enforce.answers import AnswerReader, NotHttpError

_READ_BYTES = 2**18


class Exchange(NamedTuple):
    statuses: list[int]
    """One for each request that was answered, from the first on."""

    error: str | None = None
    """Why the others were not."""


class PurgeConnection:
    """Connects when it is needed, and again whenever the proxy has hung up."""

    def __init__(self, address: str, timeout_seconds: float) -> None:
        self._address = parse_address(address)
        self._timeout_seconds = timeout_seconds
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def exchange(self, requests: Sequence[bytes]) -> Exchange:
        statuses: list[int] = []
        try:
            while len(statuses) < len(requests):
                # Proxies close connections that are idle or well used. Only a new one must answer.
                was_open, answered = self._streams is not None, len(statuses)
                await self._send(requests[answered:], statuses)
                if len(statuses) == answered and not was_open:
                    return Exchange(statuses, "it closed the connection without an answer")
        except TimeoutError:
            error = f"it did not answer within {self._timeout_seconds:g} s"
        except OSError as failure:
            # asyncio words some errors badly, and a failed name look-up has no system error.
            number = failure.errno or 0
            error = os.strerror(number) if number > 0 else str(failure)
        except NotHttpError as failure:
            error = str(failure)
        else:
            return Exchange(statuses)
        self.close()
        return Exchange(statuses[: len(requests)], error)

    def close(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
            self._streams = None

    async def _send(self, requests: Sequence[bytes], statuses: list[int]) -> None:
        """Add to `statuses` until all is answered or the connection ends."""
        reader, writer = self._streams = self._streams or await self._connect()
        answers = AnswerReader()
        wanted = len(statuses) + len(requests)
        # No drain: the proxy stops reading while its answers go unread.
        writer.write(b"".join(requests))
        while len(statuses) < wanted:
            async with asyncio.timeout(self._timeout_seconds):
                new_statuses = await _read_statuses(reader, answers)
            statuses += new_statuses
            if answers.is_last or not new_statuses:
                self.close()
                break
        if len(statuses) > wanted:
            raise NotHttpError("it gave more answers than it got requests")

    async def _connect(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        async with asyncio.timeout(self._timeout_seconds):
            if self._address.scheme == "unix":
                return await asyncio.open_unix_connection(self._address.path)
            return await asyncio.open_connection(self._address.host, self._address.port)


async def _read_statuses(reader: asyncio.StreamReader, answers: AnswerReader) -> list[int]:
    """The next whole answers, or none if the connection ends first."""
    try:
        while data := await reader.read(_READ_BYTES):
            if statuses := answers.feed(data):
                return statuses
    except ConnectionError:
        pass
    return []
