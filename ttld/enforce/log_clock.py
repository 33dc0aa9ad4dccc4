"""What time it is now on the proxy's clock, even while its lines are backed up.

A HIT logged after a purge is a sign of a wrong key only if the request, too, came after it.
"""

import math

from ttld.base.units import MICROSECONDS

# An estimate lasts for one to two of these, in case it came from a stray line or a clock was set.
_MEMORY_SECONDS = 300
# Old lines are either a backlog, which is read faster than it was written, or come from a clock
# that is behind, which keeps its distance.
_STEADY_SECONDS = 3
_STEADY_SLACK_SECONDS = 1
# A log that is further behind than this does not run on the wall clock at all.
_LONGEST_BACKLOG_SECONDS = 30 * 86400


class LogClock:
    """Takes the line that arrived soonest after its own time as having had no delay.

    `now_seconds` is on the monotonic clock.
    """

    def __init__(self) -> None:
        self._offset_seconds = self._newer_offset_seconds = math.inf
        self._renewed_at_seconds = -math.inf
        self._steady_offset_seconds = math.inf
        self._steady_since_seconds = 0.0
        self._is_steady = False

    def note_line(self, logged_us: int, now_seconds: float) -> None:
        offset_seconds = now_seconds - logged_us / MICROSECONDS
        if now_seconds - self._renewed_at_seconds >= _MEMORY_SECONDS:
            self._offset_seconds, self._newer_offset_seconds = self._newer_offset_seconds, math.inf
            self._renewed_at_seconds = now_seconds
        self._newer_offset_seconds = min(self._newer_offset_seconds, offset_seconds)
        self._offset_seconds = min(self._offset_seconds, offset_seconds)
        if abs(self._offset_seconds - self._steady_offset_seconds) > _STEADY_SLACK_SECONDS:
            self._steady_offset_seconds = self._offset_seconds
            self._steady_since_seconds, self._is_steady = now_seconds, False
        elif offset_seconds - self._offset_seconds <= _STEADY_SLACK_SECONDS:
            self._is_steady = now_seconds - self._steady_since_seconds >= _STEADY_SECONDS

    def logged_us(self, now_seconds: float, wall_seconds: float) -> int:
        """The time that a line would have if it were written now."""
        if self._offset_seconds == math.inf:
            return round(wall_seconds * MICROSECONDS)
        log_seconds = now_seconds - self._offset_seconds
        if not self._is_steady and 0 < wall_seconds - log_seconds < _LONGEST_BACKLOG_SECONDS:
            log_seconds = wall_seconds
        return round(log_seconds * MICROSECONDS)
