"""What time it is now on the log's clock, even while lines are backed up.

A HIT logged after a purge is a sign of a wrong key only if the request, too, came after it.
"""

import math

from ttld.base.units import MICROSECONDS

# How fast an old estimate fades, in case the log really has slowed for good.
_DRIFT = 0.01
# A log that is further behind than this does not run on the wall clock at all.
_LONGEST_BACKLOG_SECONDS = 30 * 86400


class LogDelay:
    """Takes the line that arrived soonest after its own time as having had no delay."""

    def __init__(self) -> None:
        self._offset_seconds = math.inf
        self._noted_at_seconds = 0.0

    def note_line(self, log_time_us: int, now_seconds: float) -> None:
        faded = self._offset_seconds + _DRIFT * (now_seconds - self._noted_at_seconds)
        self._offset_seconds = min(faded, now_seconds - log_time_us / MICROSECONDS)
        self._noted_at_seconds = now_seconds

    def log_time_us(self, now_seconds: float, wall_seconds: float) -> int:
        """`now_seconds` is on the monotonic clock, here and in `note_line`."""
        log_seconds = now_seconds - self._offset_seconds
        # After a restart, every line so far may come from a backlog.
        if 0 < wall_seconds - log_seconds < _LONGEST_BACKLOG_SECONDS:
            log_seconds = wall_seconds
        return round(log_seconds * MICROSECONDS)
