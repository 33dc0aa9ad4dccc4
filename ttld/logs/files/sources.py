"""A file or a pipe as chunks of UTF-8 text, however it was compressed or saved."""

import codecs
import os
import stat
import struct
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

from ttld.base.text import printable
from ttld.errors import TtldError
from ttld.logs.files.decompression import CHUNK_BYTES, MAGIC_BYTES, DamagedError, decompressed
from ttld.logs.formats.oracle_general import RECORD_LAYOUT

_HEAD_BYTES = 65536
_MOST_LAYERS = 3
_RECORD = struct.Struct(RECORD_LAYOUT)


class _Peekable:
    """Chunks whose start can be looked at before it is read. No seeking, so pipes work."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._ahead: deque[bytes] = deque()
        self._damage: DamagedError | None = None

    def peek(self, size_bytes: int) -> bytes:
        held_bytes = sum(map(len, self._ahead))
        try:
            while held_bytes < size_bytes and (chunk := next(self._chunks, None)) is not None:
                self._ahead.append(chunk)
                held_bytes += len(chunk)
        except DamagedError as damage:
            self._damage = damage
        return b"".join(self._ahead)[:size_bytes]

    def __iter__(self) -> Iterator[bytes]:
        while self._ahead:
            yield self._ahead.popleft()
        if self._damage:
            raise self._damage
        yield from self._chunks


def _holds_records(head: bytes) -> bool:
    """Whether this is oracleGeneral: binary, with times that hardly go back and sane positions."""
    records = list(_RECORD.iter_unpack(head[: min(len(head) // _RECORD.size, 100) * _RECORD.size]))
    return (
        any(record[:3] != (0, 0, 0) for record in records)
        and _wide_encoding(head) is None
        and all(-2 <= record[3] < 2**40 or record[3] == 2**63 - 1 for record in records)
        and sum(b[0] < a[0] for a, b in pairwise(records)) <= len(records) // 2
    )


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, known by the zero bytes of ASCII text, with or without their mark."""
    sample = head[: min(len(head) // 4 * 4, 400)]
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = sample.decode(encoding, "replace")
        if "\0" not in text and sum("\t" <= char <= "~" for char in text) > 0.6 * len(text):
            return encoding
    return None


def _recoded(chunks: _Peekable, encoding: str) -> Iterator[bytes]:
    return (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))


class LogFile:
    """One input. `head` is the start of its text; iterating gives all of it."""

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == "-" else printable(path)
        self.bytes_read = 0
        try:
            self._file = open(  # noqa: SIM115
                0 if path == "-" else path, "rb", 0, closefd=path != "-"
            )
        except IsADirectoryError:
            raise TtldError(f"{self.name} is a folder. Name its files: {self.name}/*") from None
        except OSError as error:
            raise TtldError(f"cannot read {self.name}: {error.strerror}.") from None
        status = os.fstat(self._file.fileno())
        self.size_bytes = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.can_reopen = self.size_bytes is not None and not path.startswith(("-", "/dev/"))
        try:
            self._chunks = self._decompressed(_Peekable(self._read()))
            self.is_binary = _holds_records(self._chunks.peek(_HEAD_BYTES))
            if not self.is_binary:
                self._chunks = self._as_text(self._chunks)
            self.head = self._chunks.peek(_HEAD_BYTES)
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._chunks)

    def close(self) -> None:
        self._file.close()

    def _read(self) -> Iterator[bytes]:
        while True:
            try:
                chunk = os.read(self._file.fileno(), CHUNK_BYTES)
            except OSError as error:
                raise TtldError(f"cannot read {self.name}: {error.strerror}.") from None
            if not chunk:
                return
            self.bytes_read += len(chunk)
            yield chunk

    def _decompressed(self, chunks: _Peekable) -> _Peekable:
        for _ in range(_MOST_LAYERS):
            inner = decompressed(chunks.peek(MAGIC_BYTES), iter(chunks), self.name)
            if inner is None:
                break
            chunks = _Peekable(inner)
        return chunks

    @staticmethod
    def _as_text(chunks: _Peekable) -> _Peekable:
        if encoding := _wide_encoding(chunks.peek(_HEAD_BYTES)):
            chunks = _Peekable(_recoded(chunks, encoding))
        head = chunks.peek(_HEAD_BYTES)
        if b"\r" in head[:-1] and b"\n" not in head:
            return _Peekable(chunk.replace(b"\r", b"\n") for chunk in chunks)
        return chunks
