"""The part of detection that runs once a stream: making its scanners, and learning its columns."""

from ttld.config.settings import LogSyntax
from ttld.logs.formats.headers import UnclearHeaderError, UnsureError, read_csv_header
from ttld.logs.formats.json_lines import JsonScanner
from ttld.logs.formats.scanner import Scanner
from ttld.logs.formats.table import LineReader, candidates_for, is_format_string
from ttld.logs.formats.traces import split_trace_row
from ttld.logs.reading_notes import ReadingNotes


class Detector:
    """Holds the scanners that a stream's lines are tried with. A learned one comes first."""

    def __init__(self, syntax: LogSyntax, notes: ReadingNotes, stream_name: str) -> None:
        self._candidates = candidates_for(syntax)
        self._syntax = syntax
        self._notes = notes
        self._stream_name = stream_name
        self._unclear_header: UnclearHeaderError | None = None
        self._unclear_line = b""
        self.is_format_named = len(self._candidates.scanners) == 1
        self._fixed_scanners = self.scanners = self.new_scanners()
        if not is_format_string(syntax.format):  # which reports its own
            notes.expect(syntax.fields)

    def new_scanners(self) -> tuple[Scanner, ...]:
        """One of each format that needs no header. The lines inside a wrapper get a set too."""
        scanners = [make() for make in self._candidates.scanners]
        if self.is_format_named and not isinstance(scanners[0], JsonScanner):
            scanners.append(JsonScanner("json", LogSyntax(format="json")))
            scanners[-1].only_wraps = True
        for scanner in scanners:
            scanner.report_to(self._notes)
        return tuple(scanners)

    def read_header(self, line: bytes) -> bool:
        """Whether the line names a table's columns."""
        try:
            if self.is_format_named:
                return self._learn_wrapper(line)
            return self._learn(line, self._candidates.headers)
        except UnclearHeaderError as error:
            if not (self._unclear_header and self._unclear_header.fits(_decode(line))):
                self._unclear_header, self._unclear_line = error, line
            return False

    def read_row(self, line: bytes) -> bool:
        """Whether the line starts a table that has no header."""
        if self._unclear_header and self._unclear_header.fits(_decode(line)):
            if scanner := self._unclear_header.scanner_for(_decode(line)):
                return self._adopt(scanner)
            if line != self._unclear_line:
                self._warn(str(self._unclear_header))
            return False
        try:
            if not self._learn(line, self._candidates.first_rows):
                return False
        except UnsureError as error:
            if not self._notes.notices.format_warnings:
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
                return self._adopt(scanner)
        return False

    def _learn_wrapper(self, line: bytes) -> bool:
        """An export may hold lines of the named format in one of its columns."""
        try:
            scanner = read_csv_header(_decode(line), LogSyntax())
        except UnclearHeaderError:
            return False
        if scanner is None or not scanner.has_text_column:
            return False
        scanner.only_wraps = True
        return self._adopt(scanner)

    def _adopt(self, scanner: Scanner) -> bool:
        scanner.report_to(self._notes)
        self.scanners = (scanner, *self._fixed_scanners)
        return True

    def _warn(self, sentence: str) -> None:
        self._notes.notices.warn_of_format(f"{self._stream_name}: {sentence}")


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")
