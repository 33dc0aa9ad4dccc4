"""The part of detection that runs once a stream: learning a table's columns."""

from ttld.config.settings import LogSyntax
from ttld.logs.formats.headers import UnclearHeaderError, UnsureError
from ttld.logs.formats.scanner import Scanner
from ttld.logs.formats.table import LineReader, candidates_for
from ttld.logs.formats.traces import split_trace_row
from ttld.logs.notices import Notices


class Detector:
    """Holds the scanners that a stream's lines are tried with. A learned one comes first."""

    def __init__(self, syntax: LogSyntax, notices: Notices, stream_name: str) -> None:
        self._candidates = candidates_for(syntax)
        self._syntax = syntax
        self._notices = notices
        self._stream_name = stream_name
        self._unclear_header: UnclearHeaderError | None = None
        self._unclear_line = b""
        self.scanners: tuple[Scanner, ...] = self._candidates.scanners

    def read_header(self, line: bytes) -> bool:
        """Whether the line names a table's columns."""
        try:
            return self._learn(line, self._candidates.headers)
        except UnclearHeaderError as error:
            if not (self._unclear_header and self._unclear_header.fits(_decode(line))):
                self._unclear_header, self._unclear_line = error, line
            return False

    def read_row(self, line: bytes) -> bool:
        """Whether the line starts a table that has no header."""
        if self._unclear_header and self._unclear_header.fits(_decode(line)):
            if line != self._unclear_line:
                self._warn(str(self._unclear_header))
            return False
        try:
            if not self._learn(line, self._candidates.first_rows):
                return False
        except UnsureError as error:
            if not self._notices.format_warnings:
                self._warn(str(error))
            return False
        delimiter, _ = split_trace_row(_decode(line))
        if self._syntax.format != "trace" and not self._syntax.fields and not delimiter.isspace():
            self._warn(
                "no header names the columns, so they are read as time, key and size. --field "
                "changes that, as in --field time=3 --field key=1 --field size=2."
            )
        return True

    def _learn(self, line: bytes, readers: tuple[LineReader, ...]) -> bool:
        text = _decode(line)
        for read in readers:
            if scanner := read(text, self._syntax):
                self.scanners = (scanner, *self._candidates.scanners)
                return True
        return False

    def _warn(self, sentence: str) -> None:
        self._notices.warn_of_format(f"{self._stream_name}: {sentence}")


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")
