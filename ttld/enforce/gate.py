"""When a content type's keys may be purged. Every time here is the log's."""

import logging

from ttld.base.units import MICROSECONDS
from ttld.config.settings import ContentType
from ttld.control import TtlCache

_log = logging.getLogger(__name__)

SILENCE_SECONDS = 10
SILENCE_MEAN_PAUSES = 100


class Gate:
    """Shut until the loop has found its TTL, and for one TTL after lines may have been lost."""

    def __init__(self, content_type: ContentType, cache: TtlCache) -> None:
        self.content_type = content_type
        self.cache = cache
        self.has_started = False
        self.is_open = False
        self._opens_at_us = 0
        self._silence_seconds: float = SILENCE_SECONDS

    def update(self, time_us: int, longest_pause_seconds: float) -> None:
        """Take in a batch that ended at `time_us`. A restart counts as an endless pause."""
        if not self.has_started and not self.content_type.traits.adapts:
            # No loop will say when it is ready, but the cache takes one TTL to fill.
            self.has_started = True
            self._hold(time_us)
        elif longest_pause_seconds > self._silence_seconds:
            if self.is_open:
                _log.info(
                    "%s: the log was silent for %.0f s, so purges wait for one TTL",
                    self.content_type.name,
                    longest_pause_seconds,
                )
            self._hold(time_us)
        # Judged by the traffic before a silence, as the silence itself lengthens the mean pause.
        self._silence_seconds = max(
            SILENCE_SECONDS, SILENCE_MEAN_PAUSES * self.cache.mean_pause_seconds
        )
        if self.is_open or time_us < self._opens_at_us:
            return
        if self.has_started or self.cache.has_reached_target:
            self.has_started = self.is_open = True
            # The debt is for misses of the simulation, which the unpurged proxy never had.
            self.cache.clear_debt()
            _log.info(
                "%s: purging, at a TTL of %.3g s", self.content_type.name, self.cache.ttl_seconds
            )

    def _hold(self, time_us: int) -> None:
        self.is_open = False
        self._opens_at_us = time_us + round(self.cache.ttl_seconds * MICROSECONDS)
