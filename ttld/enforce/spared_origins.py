"""Tells the content types and the operator which origins the brake is sparing."""

import logging
import math
import time
from collections.abc import Sequence

from ttld.enforce.enforced_type import EnforcedType
from ttld.enforce.health import PAUSE_REASONS, PauseReason
from ttld.enforce.origins import Origins

_log = logging.getLogger(__name__)

NAMES_SHOWN = 5
# With many origins one or another is always coming or going.
LOG_EVERY_SECONDS = 10


class SparedOrigins:
    def __init__(self, origins: Origins) -> None:
        self.count = 0
        self.names: list[str] = []
        self._origins = origins
        self._seen_changes = -1
        self._reason: PauseReason | None = None
        self._logged: tuple[PauseReason | None, list[str]] = None, []
        self._warned_at_seconds = -math.inf

    @property
    def are_all(self) -> bool:
        return self.count > 0 and self._origins.are_all_spared

    def update(self, by_position: Sequence[EnforcedType | None]) -> bool:
        """Returns whether anything has changed."""
        has_changed = self._origins.changes != self._seen_changes
        if has_changed:
            self._seen_changes = self._origins.changes
            self.count, self.names, failing, silent = self._origins.troubles(NAMES_SHOWN)
            masks: dict[PauseReason, int] = {"origin_failing": failing, "origin_silent": silent}
            self._reason = next((reason for reason, mask in masks.items() if mask), None)
            for position, each in enumerate(by_position):
                if each:
                    each.origin_pauses = [why for why in masks if masks[why] >> position & 1]
        if (self._reason, self.names) != self._logged:
            self._log_change()
        return has_changed

    def _log_change(self) -> None:
        if self._reason is None:
            if self._logged[0]:
                _log.info("no origin is spared any more, and purging resumes bit by bit")
        elif time.monotonic() - self._warned_at_seconds >= LOG_EVERY_SECONDS:
            self._warned_at_seconds = time.monotonic()
            others = self.count - len(self.names)
            _log.warning(
                "purging is paused (%s) for %s%s. %s",
                self._reason,
                ", ".join(self.names),
                f" and {others} more" if others > 0 and len(self.names) == NAMES_SHOWN else "",
                PAUSE_REASONS[self._reason],
            )
        else:
            return
        self._logged = self._reason, self.names
