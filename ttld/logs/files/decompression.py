"""Undoes gzip, zstd, xz and bzip2, known by their first bytes, in pieces of bounded size."""

import sys
import zlib
from collections.abc import Callable, Iterator
from typing import Protocol

from ttld.errors import TtldError

CHUNK_BYTES = 256 * 1024  # with the requests made of it, this fits a core's cache
MAGIC_BYTES = 6
_WINDOW_BITS = 27
_WINDOW_BYTES = 2**_WINDOW_BITS


class DamagedError(Exception):
    """The compressed data ends early or is corrupt. What came before it was good."""


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _Gzip:
    """zlib's decompressor, with the manners of the other three."""

    def __init__(self) -> None:
        self._inflater = zlib.decompressobj(wbits=31)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        text = self._inflater.decompress(self._inflater.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._inflater.eof, self._inflater.unused_data
        self.needs_input = len(text) < max_length
        return text


_Codec = tuple[Callable[[], _Decompressor], type[Exception]]


def _gzip() -> _Codec:
    return _Gzip, zlib.error


def _xz() -> _Codec:
    import lzma

    return lambda: lzma.LZMADecompressor(memlimit=_WINDOW_BYTES + 2**20), lzma.LZMAError


def _bzip2() -> _Codec:
    import bz2

    return bz2.BZ2Decompressor, OSError


def _zstd() -> _Codec:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    options = {int(zstd.DecompressionParameter.window_log_max): _WINDOW_BITS}
    return lambda: zstd.ZstdDecompressor(options=options), zstd.ZstdError


_CODECS = {
    b"\x1f\x8b\x08": _gzip,
    b"\xfd7zXZ\0": _xz,
    b"\x28\xb5\x2f\xfd": _zstd,
    b"\x50\x2a\x4d\x18": _zstd,  # pzstd starts with a skippable frame
    **{b"BZh%d1A" % level: _bzip2 for level in range(1, 10)},
    **{b"BZh%d\x17r" % level: _bzip2 for level in range(1, 10)},  # of an empty file
}
_OTHER_ARCHIVES = {b"PK\x03\x04": "unzip -p", b"\x04\x22\x4d\x18": "lz4 -dc"}


def decompressed(head: bytes, chunks: Iterator[bytes], name: str) -> Iterator[bytes] | None:
    """The text inside `chunks`, or None if their `head` shows that they are not compressed."""
    for magic, command in _OTHER_ARCHIVES.items():
        if head.startswith(magic):
            raise TtldError(
                f"{name}: ttld reads gzip, zstd, xz and bzip2, and this is another kind of "
                f"archive. Pipe it in: {command} FILE | ttld replay -. Save a spreadsheet as CSV."
            )
    for magic, load in _CODECS.items():
        if head.startswith(magic):
            return _decompress(chunks, load(), name)
    return None


def _decompress(chunks: Iterator[bytes], codec: _Codec, name: str) -> Iterator[bytes]:
    new_decompressor, error_type = codec
    decompressor = None
    for data in chunks:
        while True:
            if decompressor is None:
                data = data.lstrip(b"\0")  # padding may follow each member
                if not data:
                    break
                decompressor = new_decompressor()
            try:
                text = decompressor.decompress(data, CHUNK_BYTES)
            except error_type as error:
                if "memory" in str(error).lower():
                    raise TtldError(
                        f"{name} was compressed with a window over {_WINDOW_BYTES >> 20} MiB. "
                        "Decompress it into a pipe, and give - as the file."
                    ) from None
                raise DamagedError(f"is corrupt ({error})") from None
            if text:
                yield text
            data = b""
            if decompressor.eof:
                data, decompressor = decompressor.unused_data, None
            elif decompressor.needs_input:
                break
    if decompressor is not None:
        raise DamagedError("is cut short")
