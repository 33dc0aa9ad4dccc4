"""What a reader tells the operator: the first few lines of each reason, and its warnings."""

import logging
import re
from collections import Counter

from ttld.base.text import printable
from ttld.base.units import format_duration
from ttld.logs.reasons import EXPLANATIONS, LINE_RESULTS, REJECT_REASONS

logger = logging.getLogger(__name__)

_EXAMPLES = 3
_MOST_FORMAT_WARNINGS = 5
_SHOWN_CHARACTERS = 160
# Tokens and cookies sit in a query, or towards the end of a proxy's cache key.
_QUERY = re.compile(rb'\?[^\s"]+')
_KEY_TAIL = re.compile(rb"(\bkey:[^\t]{32})[^\t]+")


def excerpt(line: bytes) -> str:
    """Enough of a line to recognise it by, and no more of its key."""
    masked = _QUERY.sub(b"?...", _KEY_TAIL.sub(rb"\1...", line[:1000]))
    return printable(masked, _SHOWN_CHARACTERS)


class Notices:
    def __init__(self, *, quiet: bool = False) -> None:
        self.first_examples: dict[str, str] = {}
        self.format_warnings: list[str] = []
        self._told: Counter[str] = Counter()
        self._quiet = quiet

    def example(self, stream_name: str, result: int, line: bytes) -> None:
        reason = LINE_RESULTS[result]
        if reason == "header" or self._told[reason] >= _EXAMPLES:
            return
        text = excerpt(line)
        self.first_examples.setdefault(reason, text)
        why = reason if self._told[reason] else f"{reason}: {EXPLANATIONS[reason]}"
        if reason in REJECT_REASONS:
            self._tell(reason, f"{stream_name}: rejected a line ({why}): {text}")
        elif not self._told[reason]:
            # Skipping is routine, so it is no reason to put a key into the log.
            self._tell(reason, f"{stream_name}: skipped a line ({why}).", logging.INFO)

    def warn_of_format(self, sentence: str) -> None:
        """Something that detection could not settle, or settled by convention alone."""
        if (
            sentence not in self.format_warnings
            and len(self.format_warnings) < _MOST_FORMAT_WARNINGS
        ):
            self.format_warnings.append(sentence)
            self.warn(sentence)

    def warn(self, sentence: str) -> None:
        if not self._quiet:
            logger.warning("%s", sentence)

    def far_future(self, ahead_seconds: float) -> None:
        ahead = format_duration(ahead_seconds)
        self._tell("far_future", f"rejected a line (far_future): it alone is {ahead} ahead")

    def clock_set_back(self, behind_seconds: float) -> None:
        self._tell(
            "clock",
            f"the log's clock seems to have been set back by {format_duration(behind_seconds)}: "
            "1,000 lines in a row were late. That much is added to all times from here on.",
        )

    def _tell(self, topic: str, message: str, level: int = logging.WARNING) -> None:
        self._told[topic] += 1
        told = self._told[topic]
        # After the first few, a lasting trouble is mentioned ever more rarely.
        if not self._quiet and (told <= _EXAMPLES or told.bit_count() == 1):
            logger.log(level, "%s", message)
