"""The reader that all streams of one daemon or one replay share."""

from msgspec import Struct

from ttld.base.batch import Batch
from ttld.base.text import printable
from ttld.config.settings import Config, LogSyntax
from ttld.logs.formats.detection import Detector
from ttld.logs.interpreter import Interpreter
from ttld.logs.key_warnings import judge_keys
from ttld.logs.line_parser import LineParser
from ttld.logs.notices import Notices
from ttld.logs.reading_notes import LogReading, ReadingNotes
from ttld.logs.reasons import EXPLANATIONS, LINE_RESULTS, REJECT_REASONS, SKIP_REASONS
from ttld.logs.stream import LineStream
from ttld.logs.timeline import Timeline

MANY = 0.01  # of the lines
_LATEST_TIME_US = 25 * 10**16
_CURED_BY_A_FIELD = {"no_key", "no_time", "bad_time", "bad_status", "bad_size"}
_MOST_LINES = 2**62


class LineCounts(Struct, frozen=True):
    """`received` is the sum of the rest. Blank lines are not counted."""

    received: int
    accepted: int
    skipped: dict[str, int]
    rejected: dict[str, int]


class ReaderState(Struct, frozen=True):
    watermark_us: int
    offset_us: int
    lines: LineCounts
    lateness: dict[str, int] = {}


class LogReader:
    """Holds the clock, the line counts and the content types. Feed it from one thread at a time."""

    def __init__(
        self,
        config: Config,
        *,
        secret: bytes | None = None,
        keep_text: bool = False,
        keep_uncounted: bool = False,
        quiet: bool = False,
    ) -> None:
        self.config = config
        self.incomplete = False
        self.notices = Notices(quiet=quiet)
        self._notes = ReadingNotes(self.notices)
        self.timeline = Timeline(secret, keep_text, self.notices)
        self.interpreter = Interpreter(self.timeline, config)
        self.interpreter.keep_uncounted = keep_uncounted

    def open_stream(self, syntax: LogSyntax, name: str) -> LineStream:
        """A stream with its own framing and format. Raises UsageError for a wrong `syntax`."""
        name = printable(name)
        detector = Detector(syntax, self._notes, name)
        return LineStream(LineParser(self.interpreter, detector, self._notes, name))

    def take(self) -> Batch:
        """The requests read since the last call. The batch is the caller's to keep."""
        batch = self.timeline.take()
        batch.read_with_types = len(self.config.content_types)
        return batch

    def flush(self) -> None:
        """No more lines follow: settle one that was held to see if time really jumped."""
        self.timeline.flush()

    @property
    def keys_from_urls(self) -> int:
        """Requests whose line had no `key`, so that theirs may differ from the proxy's."""
        return self.interpreter.keys_from_urls

    @property
    def purge_lines(self) -> int:
        """Lines with the method PURGE and a `key`."""
        return self.interpreter.purge_lines

    def lines(self) -> LineCounts:
        counts = dict(zip(LINE_RESULTS, self.interpreter.line_counts, strict=True))
        counts |= {"accepted": self.timeline.accepted, "far_future": self.timeline.far_future}
        return LineCounts(
            received=sum(counts.values()),
            accepted=counts["accepted"],
            skipped={reason: counts[reason] for reason in SKIP_REASONS if counts[reason]},
            rejected={reason: counts[reason] for reason in REJECT_REASONS if counts[reason]},
        )

    def reconfigure(self, config: Config) -> None:
        """Match later lines by `config`. Requests not yet taken keep their type, by its name."""
        positions = {ct.name: position for position, ct in enumerate(config.content_types)}
        self.interpreter.configure(config)
        self.timeline.renumber_types([positions.get(ct.name) for ct in self.config.content_types])
        self.config = config

    def save(self) -> ReaderState:
        clock = self.timeline
        return ReaderState(clock.watermark_us, clock.offset_us, self.lines(), clock.save_lateness())

    def restore(self, state: ReaderState) -> None:
        """Raises ValueError, and changes nothing, if no reader could have saved `state`."""
        saved = state.lines.skipped | state.lines.rejected | {"accepted": state.lines.accepted}
        if not (
            -1 <= state.watermark_us <= _LATEST_TIME_US
            and 0 <= state.offset_us <= _LATEST_TIME_US - 10**16
            and all(0 <= count <= _MOST_LINES for count in saved.values())
        ):
            raise ValueError("the saved clock or line counts are out of range")
        offset_us, self.timeline.offset_us = self.timeline.offset_us, state.offset_us
        try:
            self.timeline.restore_lateness(state.lateness)
        except ValueError:
            self.timeline.offset_us = offset_us
            raise
        self.timeline.watermark_us = state.watermark_us
        self.timeline.accepted = state.lines.accepted
        self.timeline.far_future = saved.get("far_future", 0)
        self.interpreter.line_counts = [saved.get(result, 0) for result in LINE_RESULTS]

    def reading(self) -> LogReading:
        """How the requests so far were read."""
        return self._notes.reading()

    def key_warnings(self) -> list[str]:
        """Signs in the latest requests that the keys are not the proxy's, with the likely cure."""
        stretches = self.interpreter.key_signs.stretches()
        return list(judge_keys(stretches, is_purging=self.config.enforce is not None))

    def reading_warnings(self) -> list[str]:
        """All signs so far that the lines are misread. It is cheap enough to ask every second."""
        found = self.key_warnings()
        if self.lines().received:
            found += self._notes.unmatched_fields()
        if count := self.interpreter.unknown_word_count:
            words = ", ".join(f"'{printable(word)}'" for word in self.interpreter.unknown_words)
            found.append(
                f"in {count:,} request{'s' * (count > 1)} the cache status is a word that ttld "
                f"does not know: {words}. They count as neither a hit nor a miss of the proxy. If "
                "the status is in another field, name it with --field cache=NAME."
            )
        return found

    def log_warnings(self) -> list[str]:
        """What may make the results of a whole log mislead, though its lines were accepted."""
        late, accepted = self.timeline.late, self.timeline.accepted
        found = self.reading_warnings() if accepted else []
        if late > MANY * accepted:
            found.append(
                f"{late:,} of {accepted:,} requests are out of order, and were counted at the "
                "latest time seen before them. --sort puts them in order first."
            )
        if accepted and not self.interpreter.has_seen_a_size:
            found.append(
                "no line gives a size, so all sizes and byte rates are 0. If the log has sizes, "
                "say where with --field size=NAME, or by the field's number."
            )
        return found

    def explain_nothing_accepted(self) -> str:
        """Why no line became a request, and what to set."""
        lines = self.lines()
        if not lines.received:
            return "the input holds no lines."
        parts = [f"no request was found in {lines.received:,} line{'s' * (lines.received > 1)}."]
        counts = lines.skipped | lines.rejected
        for reason in sorted(counts, key=lambda reason: -counts[reason])[:3]:
            verb = "rejected" if reason in REJECT_REASONS else "skipped"
            parts.append(f"{counts[reason]:,} {verb} ({reason}): {EXPLANATIONS[reason]}.")
            if reason in self.notices.first_examples:
                parts.append(f"  The first: {self.notices.first_examples[reason]}")
        unmatched = list(self._notes.unmatched_fields())
        if not unmatched and self._notes.has_names() and counts.keys() & _CURED_BY_A_FIELD:
            parts.append(self._notes.names_in_log())
        return "\n".join([*parts, *self.notices.format_warnings, *unmatched])
