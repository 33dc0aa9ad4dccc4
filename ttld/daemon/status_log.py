"""One log line each time a content type's status changes."""

import logging
import time
from collections.abc import Callable, Mapping
from types import MappingProxyType

from ttld.base.units import format_duration, format_size
from ttld.control import Controller
from ttld.control.figures import Figures, Status
from ttld.enforce.health import TypeHealth

logger = logging.getLogger(__name__)

GOOD_STATUSES = ("warming", "tracking")
# A healthy loop passes through off_target on its way to the target.
OFF_TARGET_GRACE_SECONDS = 60.0

_NOT_ENFORCING: Mapping[str, TypeHealth] = MappingProxyType({})


class StatusLog:
    def __init__(self, controller: Controller, clock: Callable[[], float] = time.monotonic) -> None:
        self._controller = controller
        self._clock = clock
        self._logged: dict[str, Status] = {}
        self._off_target_since: dict[str, float] = {}
        self.start_from_now()

    def start_from_now(self) -> None:
        self._logged = self._statuses(_NOT_ENFORCING)

    def log_changes(self, real: Mapping[str, TypeHealth] = _NOT_ENFORCING) -> None:
        """A type that is in `real` is judged by the proxy's own hit rate."""
        statuses = self._statuses(real)
        if statuses == self._logged:
            self._off_target_since.clear()
            return
        now_seconds = self._clock()
        before, self._logged = self._logged, statuses
        since, self._off_target_since = self._off_target_since, {}
        for name, status in statuses.items():
            if before.get(name, status) == status:
                continue
            began_seconds = since.get(name, now_seconds)
            if status == "off_target" and now_seconds - began_seconds < OFF_TARGET_GRACE_SECONDS:
                self._off_target_since[name] = began_seconds
                self._logged[name] = before[name]
                continue
            facts = _facts(self._controller.caches[name].figures(), status, real.get(name))
            level = logging.INFO if status in GOOD_STATUSES else logging.WARNING
            logger.log(level, "content type %s is now %s: %s.", name, status, facts)

    def _statuses(self, real: Mapping[str, TypeHealth]) -> dict[str, Status]:
        statuses = {name: cache.status for name, cache in self._controller.caches.items()}
        for name, health in real.items():
            if health.status and name in statuses:
                statuses[name] = health.status
        return statuses


def _facts(figures: Figures, status: Status, real: TypeHealth | None) -> str:
    by_bytes = figures.metric == "byte"
    simulated = figures.recent_byte_hit_rate if by_bytes else figures.recent_object_hit_rate
    if real and real.hit_rate is not None:
        facts = [f"real {figures.metric} hit rate {real.hit_rate:.3f} (simulated {simulated:.3f})"]
    else:
        facts = [f"simulated {figures.metric} hit rate {simulated:.3f}"]
    target, ceiling = figures.target_hit_rate, figures.max_hit_rate
    if target is not None:
        facts.append(f"target {target:g}")
        if status == "infeasible" and ceiling is not None:
            facts.append(
                "the proxy loses too many hits by itself"
                if real and ceiling > target
                else f"no TTL gives more than {ceiling:.3f}"
            )
        facts.append(f"TTL {format_duration(figures.ttl_seconds or 0)}")
    facts.append(f"simulated size {format_size(figures.cache_size_bytes)}")
    return ", ".join(facts)
