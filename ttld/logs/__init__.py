"""Reads access logs: bytes go in, and batches of requests come out.

`reader.LogReader` is the way in. Each line then passes through these steps:

1. `stream` cuts the bytes into lines.
2. `line_parser` removes what syslog or a container put around the line, and finds its format.
3. That format's scanner, in `formats/`, marks where the text of each field lies.
4. `interpreter` turns those texts into a request, with the readers of values in `fields/`.
   `content_types` finds its content type.
5. `timeline` gives the request a time that never goes back, and keeps it in the batch.

Only `files/` does any I/O. The daemon feeds the streams from its own sockets.
"""

from ttld.config.settings import LogSyntax
from ttld.logs.files.reading import read_files
from ttld.logs.formats.table import candidates_for
from ttld.logs.reader import LineCounts, LogReader, ReaderState
from ttld.logs.reading_notes import LogReading
from ttld.logs.reasons import REJECT_REASONS, SKIP_REASONS
from ttld.logs.stream import LineStream

__all__ = [
    "REJECT_REASONS",
    "SKIP_REASONS",
    "LineCounts",
    "LineStream",
    "LogReader",
    "LogReading",
    "ReaderState",
    "check_syntax",
    "read_files",
]


def check_syntax(syntax: LogSyntax) -> None:
    """Raise UsageError for an unknown format or field, or a typo in a format string."""
    candidates_for(syntax)
