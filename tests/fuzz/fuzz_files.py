"""Fuzzes what reads a file: decompression, encodings, the preview and the sort.

A file is read, or refused with a message.
"""

import bz2
import gzip
import lzma
import tempfile

from tests.logs.writers import WRITERS, Hit
from ttld.config.settings import Config, LogSyntax
from ttld.errors import TtldError
from ttld.logs import LogReader, read_files


def seeds():
    hits = [Hit(1_700_000_000 + n * 7 % 12, n, 10) for n in range(12)]
    table = WRITERS["csv"].log(hits)
    return [
        *(compress(table) for compress in (gzip.compress, lzma.compress, bz2.compress)),
        b"\x28\xb5\x2f\xfd\x00\x00" + (8 * len(table) + 1).to_bytes(3, "little") + table,
        ("A title\r" + table.decode().replace("\n", "\r")).encode("utf-16"),
        WRITERS["oracle"].log(hits),
        WRITERS["trace"].log(hits),
    ]


def check(data):
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        reader = LogReader(Config(), quiet=True)
        try:
            batches = list(read_files([file.name], reader, LogSyntax(), sort=len(data) % 2 == 0))
        except TtldError:
            return
    assert sum(map(len, batches)) == reader.lines().accepted
    reader.explain_nothing_accepted()
