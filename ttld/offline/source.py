"""Log files as batches of requests, with the checks that every offline command wants."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import PurePath

from ttld.base.batch import Batch
from ttld.config.settings import Config, ContentType, LogSyntax
from ttld.errors import TtldError
from ttld.logs import LineCounts, LogReader, LogReading, read_files


class NoRequestsError(TtldError):
    """The log was read to its end, and no line of it was a request."""


class LogSource:
    """One log, in one file or several. `-` is standard input."""

    # These three are set once `batches` has run to its end.
    lines: LineCounts
    reading: LogReading
    incomplete: bool

    def __init__(
        self,
        paths: Sequence[str],
        config: Config,
        syntax: LogSyntax,
        sort: bool = False,
        simulated: Iterable[ContentType] = (),
    ) -> None:
        """`simulated` are the content types that will be fed, where they are not the config's."""
        # A real proxy also stores responses that do not count as requests, such as a 404.
        self._keeps_uncounted = any(
            each.space and each.space.storage != "plain"
            for each in (*config.content_types, *simulated)
        )
        self.paths = tuple(paths)
        self._config = config
        self._syntax = syntax
        self._sort = sort

    def batches(
        self, on_progress: Callable[[int, int | None], None] | None = None
    ) -> Iterator[Batch]:
        """Raises `NoRequestsError`, with the reason, if there are none."""
        reader = LogReader(self._config, keep_uncounted=self._keeps_uncounted)
        yield from read_files(
            self.paths, reader, self._syntax, sort=self._sort, on_progress=on_progress
        )
        self.lines, self.incomplete = reader.lines(), reader.incomplete
        self.reading = reader.reading()
        if not self.lines.accepted:
            raise NoRequestsError(f"{log_name(self.paths)}: {reader.explain_nothing_accepted()}")


def log_name(paths: Sequence[str]) -> str:
    """A short name for messages and titles."""
    first = "standard input" if paths[0] == "-" else PurePath(paths[0]).name
    return first if len(paths) == 1 else f"{first} and {len(paths) - 1} more"
