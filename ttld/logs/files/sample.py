"""Shows how the start of a log is read, line by line, for `ttld check --sample`."""

from collections import Counter
from contextlib import closing

from msgspec import Struct

from ttld.base.text import printable
from ttld.base.units import MICROSECONDS
from ttld.config.settings import Config, LogSyntax
from ttld.logs.fields.names import FIELDS
from ttld.logs.files.decompression import DamagedError
from ttld.logs.files.preview import Preview
from ttld.logs.files.sources import LogFile
from ttld.logs.notices import excerpt
from ttld.logs.reader import LineCounts, LogReader
from ttld.logs.reading_notes import LogReading
from ttld.logs.reasons import LINE_RESULTS

_SAMPLE_BYTES = 2**20
_SHOWN_CHARACTERS = 300


class SampledRequest(Struct, frozen=True):
    time_seconds: float
    key: str
    size_bytes: int | None
    sent_bytes: int | None
    proxy_hit: bool | None
    content_type: str


class SampledLine(Struct, frozen=True):
    result: str  # "accepted", or the reason
    text: str
    fields: dict[str, str]  # as the line spells them
    request: SampledRequest | None


class LogSample(Struct, frozen=True):
    format: str | None
    is_whole_file: bool
    lines: LineCounts
    requests_by_type: dict[str, int]
    examples: list[SampledLine]
    notes: list[str]
    reading: LogReading


class _Examples:
    """Keeps the first few requests, and the first line of each content type and of each reason."""

    def __init__(self, reader: LogReader, requests_wanted: int, *, show_text: bool) -> None:
        self.lines: list[SampledLine] = []
        self.requests_by_type = Counter({ct.name: 0 for ct in reader.config.content_types})
        self._reader, self._requests_wanted = reader, requests_wanted
        self._show_text = show_text
        self._reasons_seen = {"header"}

    def observe(self, number: int, text: bytes) -> None:
        result, request = LINE_RESULTS[number], None
        fields = {FIELDS[at]: value for at, value in self._reader.interpreter.last_fields().items()}
        if result == "accepted":
            request = self._request()
            self.requests_by_type[request.content_type] += 1
            is_first_of_type = self.requests_by_type[request.content_type] == 1
            if self.requests_by_type.total() > self._requests_wanted and not is_first_of_type:
                return
        elif result in self._reasons_seen:
            return
        self._reasons_seen.add(result)
        shown = {field: printable(value, _SHOWN_CHARACTERS) for field, value in fields.items()}
        line = excerpt(text) if self._show_text else ""
        self.lines.append(SampledLine(result, line, shown, request))

    def _request(self) -> SampledRequest:
        time_us, key, size, sent, proxy_hit, position = self._reader.interpreter.last_request()
        name = self._reader.config.content_types[position].name
        shown_key = printable(key, _SHOWN_CHARACTERS)
        return SampledRequest(
            time_us / MICROSECONDS, shown_key, size or None, sent, proxy_hit, name
        )


def read_sample(path: str, config: Config, syntax: LogSyntax, requests_shown: int) -> LogSample:
    """Reads about the first MiB of text."""
    reader = LogReader(config, quiet=True)
    notes, text_bytes = [], 0
    with closing(LogFile(path)) as source:
        examples = _Examples(reader, requests_shown, show_text=not source.is_binary)
        stream = Preview(source, syntax).open_stream(reader)
        stream.parser.observer = examples.observe
        try:
            for chunk in source:
                stream.feed(chunk)
                text_bytes += len(chunk)
                if text_bytes >= _SAMPLE_BYTES:
                    break
            else:
                stream.close()
        except DamagedError as damage:
            notes.append(f"{source.name} {damage}.")
    reader.flush()
    notes += [*reader.notices.format_warnings, *reader.log_warnings()]
    if config.enforce is not None and reader.keys_from_urls:
        notes.append(
            f"{reader.keys_from_urls:,} requests have no `key` field, so ttld would not purge by "
            f"this log. Send the line in deploy/{config.enforce.proxy}/, or name the key's field."
        )
    is_whole_file = text_bytes < _SAMPLE_BYTES
    by_type = dict(examples.requests_by_type)
    return LogSample(
        stream.format_name,
        is_whole_file,
        reader.lines(),
        by_type,
        examples.lines,
        notes,
        reader.reading(),
    )
