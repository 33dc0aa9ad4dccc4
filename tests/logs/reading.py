"""Runs bytes or files through a reader, and gives back plain values."""

from typing import NamedTuple

from ttld.config.settings import Config, LogSyntax
from ttld.logs import LineCounts, LogReader, read_files

DAY = 86400
NOON = 1_718_452_800  # 2024-06-15 12:00:00 UTC


class Result(NamedTuple):
    rows: list
    lines: LineCounts
    format_name: str | None
    reader: LogReader

    @property
    def keys(self):
        return [row.key for row in self.rows]

    @property
    def times(self):
        return [row.time_us / 1e6 for row in self.rows]

    @property
    def sizes(self):
        return [row.size_bytes for row in self.rows]

    @property
    def requests(self):
        return list(zip(self.times, self.keys, self.sizes, strict=True))

    @property
    def only(self):
        assert len(self.rows) == 1, self.lines
        return self.rows[0]

    @property
    def dropped(self):
        return self.lines.skipped | self.lines.rejected


def checked_lines(reader):
    lines = reader.lines()
    assert lines.received == lines.accepted + sum((lines.skipped | lines.rejected).values())
    return lines


def read(*chunks, config=None, arrival=None, **syntax):
    reader = LogReader(config or Config(), keep_text=True)
    stream = reader.open_stream(LogSyntax(**syntax), "test")
    rows = []
    for chunk in chunks:
        stream.feed(chunk.encode() if isinstance(chunk, str) else chunk, arrival)
        rows += reader.take()
        checked_lines(reader)
    stream.close()
    reader.flush()
    rows += reader.take()
    lines = checked_lines(reader)
    assert lines.accepted == len(rows)
    return Result(rows, lines, stream.format_name, reader)


def read_paths(*paths, config=None, sort=False, **syntax):
    reader = LogReader(config or Config(), keep_text=True)
    batches = read_files([str(path) for path in paths], reader, LogSyntax(**syntax), sort=sort)
    rows = [row for batch in batches for row in batch]
    lines = checked_lines(reader)
    assert lines.accepted == len(rows)
    return Result(rows, lines, None, reader)


def ltsv(**labels):
    labels = {"time": NOON, "key": "/a", **labels}
    return "\t".join(f"{label}:{value}" for label, value in labels.items()) + "\n"


def clf(request="GET /a HTTP/1.1", status=200, size=10, time="15/Jun/2024:12:00:00 +0000", tail=""):
    return f'192.0.2.1 - - [{time}] "{request}" {status} {size}{tail}\n'
