"""What the start of a file shows before it is read: its title rows, its time and its faults."""

import re

from msgspec import structs

from ttld.base.units import MICROSECONDS
from ttld.config.settings import Config, LogSyntax, Requests
from ttld.errors import TtldError
from ttld.logs.files.sources import LogFile
from ttld.logs.formats.headers import UnsureError
from ttld.logs.formats.traces import check_time_column
from ttld.logs.reader import LogReader
from ttld.logs.reasons import LINE_RESULTS
from ttld.logs.stream import LineStream

_MOST_TITLE_LINES = 20
_TIMES_SAMPLED = 9
_SPREADSHEET_DAYS = (32874, 54789)  # 1990 and 2050
_JSON_DOCUMENT = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:\[\s*\{\s*\"|\{\s*?\n)")
_ANY_RESPONSE = Requests(methods=("GET", "HEAD", "POST"), statuses=tuple(range(100, 600)))


class Preview:
    """Reads a source's head with a reader of its own, which counts and says nothing."""

    def __init__(self, source: LogFile, syntax: LogSyntax) -> None:
        if source.is_binary and syntax.format == "auto":
            syntax = structs.replace(syntax, format="oracle-general")
        self._source, self._syntax = source, syntax
        self._title_lines = 0
        self._results: list[str] = []
        reader = LogReader(Config(requests=_ANY_RESPONSE), quiet=True)
        reader.timeline.keeps_logged_times = True
        stream = reader.open_stream(syntax, source.name)
        stream.parser.observer = lambda result, _: self._note_title(stream, LINE_RESULTS[result])
        stream.feed(source.head)
        if not reader.lines().accepted:
            stream.close()
        batch = reader.take()
        times = sorted(batch[row].time_us for row in range(min(len(batch), _TIMES_SAMPLED)))
        # The median, so that one wild line does not misplace a whole file.
        self.start_us = times[len(times) // 2] if times else None
        self.format_name = stream.format_name

    def _note_title(self, stream: LineStream, result: str) -> None:
        if stream.format_name is None and len(self._results) < _MOST_TITLE_LINES:
            self._results.append(result)
            return
        # A header whose columns only a row could explain is passed over as a title, too.
        if stream.format_name == "csv" if result == "header" else stream.parser.has_table:
            is_trace = stream.format_name == "trace"
            self._title_lines = 0 if is_trace else len(self._results)
        stream.parser.observer = None

    def open_stream(self, reader: LogReader) -> LineStream:
        """The stream to feed the source to. Raises TtldError for a file that would be misread."""
        name, syntax = self._source.name, self._syntax
        if self.start_us is None and _JSON_DOCUMENT.match(self._source.head):
            raise TtldError(
                f"{name} is a JSON document, and ttld reads one object a line. Pipe it through "
                "jq -c '.[]' if it is an array, or jq -c . if it is not."
            )
        if self.format_name == "trace" and syntax.format == "auto" and not syntax.fields:
            try:
                check_time_column(self._source.head.decode("latin-1").splitlines()[:200])
            except UnsureError as error:
                raise TtldError(f"{name}: {error}") from None
        if self.format_name == "csv" and syntax.time_unit == "auto" and self._may_count_days():
            reader.notices.warn_of_format(
                f"{name}: the times are read as seconds, but look like a spreadsheet's day "
                "numbers. If they are, save them as dates. If not, say so with --time-unit s."
            )
        stream = reader.open_stream(syntax, name)
        stream.parser.title_lines = self._title_lines
        return stream

    def _may_count_days(self) -> bool:
        seconds = (self.start_us or 0) / MICROSECONDS
        return _SPREADSHEET_DAYS[0] < seconds < _SPREADSHEET_DAYS[1] and not seconds.is_integer()
