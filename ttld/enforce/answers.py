"""Picks the status codes out of a stream of HTTP responses.

The HTTP clients at hand wait for each answer before they send the next request, and purging
needs them pipelined.
"""

import re

MAX_ANSWER_BYTES = 2**20

_STATUS_LINE = re.compile(rb"HTTP/1\.([01]) (\d{3})")
_FRAMING = re.compile(
    rb"\n(?:content-length: *(\d{1,15})|transfer-encoding: *(chunked)|connection: *close)", re.I
)
_CHUNK_SIZE = re.compile(rb"[0-9a-fA-F]{1,15}")
_STATUSES_WITHOUT_BODY = (204, 304)


class NotHttpError(Exception):
    """The peer's bytes cannot be a purge's answer."""


class AnswerReader:
    """Bytes in, status codes out. Once `is_last` is set, no answer follows on this connection."""

    def __init__(self) -> None:
        self.is_last = False
        self._unread = b""

    def feed(self, data: bytes) -> list[int]:
        data = self._unread + data
        statuses = []
        position = 0
        while not self.is_last and (answer := self._read_answer(data, position)):
            status, position = answer
            statuses.append(status)
        self._unread = data[position:]
        if len(self._unread) > MAX_ANSWER_BYTES:
            raise NotHttpError("its answer is longer than 1 MiB")
        return statuses

    def _read_answer(self, data: bytes, start: int) -> tuple[int, int] | None:
        """The status and the end of the response at `start`, if all of it is there."""
        status_line = _STATUS_LINE.match(data, start)
        if not status_line:
            if len(data) - start >= len(b"HTTP/1.1 200"):
                raise NotHttpError("its answer is not HTTP/1")
            return None
        head_end = data.find(b"\r\n\r\n", start)
        if head_end < 0:
            return None
        status = int(status_line[2])
        body_start = head_end + 4
        end = body_start if status in _STATUSES_WITHOUT_BODY else None
        closes = status_line[1] == b"0"
        for length, chunked in _FRAMING.findall(data, start, head_end):
            if length:
                end = body_start + int(length)
            elif chunked:
                end = _end_of_chunks(data, body_start)
            else:
                closes = True
        if end is None:  # the body runs until the connection closes, and is of no interest
            end, closes = len(data), True
        if end > len(data):
            return None
        self.is_last = closes
        return status, end


def _end_of_chunks(data: bytes, position: int) -> int:
    """Where a chunked body ends, or a position past `data` if more must come."""
    while (line_end := data.find(b"\r\n", position)) >= 0:
        size = _CHUNK_SIZE.match(data, position)
        if not size:
            raise NotHttpError("its answer has a broken chunk")
        size_bytes = int(size[0], 16)
        if size_bytes == 0:
            trailer_end = data.find(b"\r\n\r\n", line_end)
            return trailer_end + 4 if trailer_end >= 0 else len(data) + 1
        position = line_end + 2 + size_bytes + 2
    return len(data) + 1
