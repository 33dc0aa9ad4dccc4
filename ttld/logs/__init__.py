"""Bytes in, batches of requests out.

A line's way: `stream` frames it, `envelopes` unwraps it, `line_parser` finds the scanner in
`formats` that picks out its fields, `interpreter` makes a request of them, and `timeline` puts that
on the clock and in the batch. Only `files` and what it calls do any I/O.
"""

from ttld.config.settings import LogSyntax
from ttld.logs.files.reading import read_files
from ttld.logs.formats.table import candidates_for
from ttld.logs.reader import LineCounts, LogReader, ReaderState
from ttld.logs.reasons import REJECT_REASONS, SKIP_REASONS
from ttld.logs.stream import LineStream

__all__ = [
    "REJECT_REASONS",
    "SKIP_REASONS",
    "LineCounts",
    "LineStream",
    "LogReader",
    "ReaderState",
    "check_syntax",
    "read_files",
]


def check_syntax(syntax: LogSyntax) -> None:
    """Raise UsageError for an unknown format or field, or a typo in a format string."""
    candidates_for(syntax)
