"""One log line each time a content type's status changes."""

import logging

from ttld.base.units import format_duration, format_size
from ttld.control import Controller
from ttld.control.figures import Figures, Status

logger = logging.getLogger(__name__)

GOOD_STATUSES = ("warming", "tracking")


class StatusLog:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._statuses: dict[str, Status] = {}
        self.start_from_now()

    def start_from_now(self) -> None:
        self._statuses = {name: cache.status for name, cache in self._controller.caches.items()}

    def log_changes(self) -> None:
        before = self._statuses
        self.start_from_now()
        changed = [name for name, now in self._statuses.items() if before.get(name, now) != now]
        figures = self._controller.figures() if changed else {}
        for name in changed:
            status = self._statuses[name]
            level = logging.INFO if status in GOOD_STATUSES else logging.WARNING
            logger.log(level, "content type %s is now %s: %s.", name, status, _facts(figures[name]))


def _facts(figures: Figures) -> str:
    by_bytes = figures.metric == "byte"
    rate = figures.recent_byte_hit_rate if by_bytes else figures.recent_object_hit_rate
    facts = [f"{figures.metric} hit rate {rate:.3f}"]
    if figures.target_hit_rate is not None:
        facts.append(f"target {figures.target_hit_rate:g}")
    if figures.status == "infeasible" and figures.max_hit_rate is not None:
        facts.append(f"no TTL gives more than {figures.max_hit_rate:.3f}")
    facts.append(f"TTL {format_duration(figures.ttl_seconds or 0)}")
    facts.append(f"{format_size(figures.cache_size_bytes)} held")
    return ", ".join(facts)
