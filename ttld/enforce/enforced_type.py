"""One enforced content type: its lane of keys, its gate, and what is shown and logged of it."""

import logging

from ttld.base.units import format_duration
from ttld.config.settings import ContentType
from ttld.control import TtlCache
from ttld.enforce.gate import Gate, window_of
from ttld.enforce.health import PAUSE_REASONS, PauseReason, TypeHealth
from ttld.enforce.purge_schedule import PurgeSchedule
from ttld.enforce.real_status import RealStatus
from ttld.enforce.type_meter import TypeMeter

_log = logging.getLogger(__name__)

LONGEST_MEMORY_REQUESTS = 50_000
# How long an origin's recovery may take under a capacity, where no TTL sets the pace.
CAPACITY_RECOVERY_SECONDS = 5


class EnforcedType:
    def __init__(
        self, content_type: ContentType, cache: TtlCache, schedule: PurgeSchedule, lane: int
    ) -> None:
        self.lane = lane
        self.meter = TypeMeter()
        self.health = TypeHealth(pauses=["starting"])
        self.origin_pauses: list[PauseReason] = []
        self._schedule = schedule
        self._was_in_surge = False
        self.content_type: ContentType = content_type
        self.cache: TtlCache = cache
        self._start_over(content_type, cache)

    @property
    def is_open(self) -> bool:
        return self.gate.pause is None

    def reconfigure(self, content_type: ContentType, cache: TtlCache) -> None:
        """A new goal must be reached anew, by the loop and by the proxy."""
        if content_type.metric != self.content_type.metric:
            self.meter.forget_rates()
        if cache is not self.cache or _goal(content_type) != _goal(self.content_type):
            self._start_over(content_type, cache)
        self.content_type = content_type

    def note_pause(self, time_us: int, seconds: float, *, is_restart: bool) -> None:
        if self.gate.note_pause(time_us, seconds, is_restart=is_restart):
            if not self.content_type.fills_space:
                self._schedule.note_gap(self.lane, time_us)
            if not is_restart and self._pause is None:
                _log.info(
                    "%s: the log was silent for %.0f s, so purges wait until keys in demand are "
                    "seen again",
                    self.content_type.name,
                    seconds,
                )

    def review(self, time_us: int, logged_us: int, *, log_has_cache_status: bool) -> None:
        meter, is_first_start = self.meter, not self.gate.has_started
        self._follow_surge()
        if self.content_type.fills_space:
            meter.ttl_seconds = CAPACITY_RECOVERY_SECONDS
        else:
            meter.ttl_seconds = self.cache.ttl_seconds
            meter.remember(min(window_of(self.cache), LONGEST_MEMORY_REQUESTS))
        self.gate.update(time_us, log_has_cache_status=log_has_cache_status)
        if self.gate.pause != self._pause:
            self._follow_gate(logged_us, is_first_start=is_first_start)
        self.health.status = self._status.update(has_spared_origin=bool(self.origin_pauses))
        self.health.hit_rate = meter.hit_rate_with_errors
        self.health.pauses = [*filter(None, [self.gate.pause]), *self.origin_pauses]

    def _start_over(self, content_type: ContentType, cache: TtlCache) -> None:
        self.content_type, self.cache = content_type, cache
        self.gate = Gate(content_type, cache, self.meter)
        self._status = RealStatus(cache, self.meter, self.gate)
        self._pause = self.gate.pause
        self._schedule.shut(self.lane)
        self.meter.counts_bytes = content_type.metric == "byte"
        self.meter.target = content_type.target_hit_rate or 0
        self.meter.is_waiting = True
        self.meter.restart(0)

    def _follow_surge(self) -> None:
        """A surge takes some requests to show, so what the loop learned from those is undone."""
        name, is_in_surge = self.content_type.name, self.meter.is_in_surge
        was_calm = self.meter.take_was_calm()
        if is_in_surge and not self._was_in_surge:
            self.cache.rewind_loop()
            _log.info("%s: a surge of hits began, and the TTL is held until it is over", name)
        elif self._was_in_surge and not is_in_surge:
            _log.info("%s: a surge of hits is over", name)
        if was_calm and not is_in_surge:
            self.cache.mark_loop()
        self._was_in_surge = is_in_surge

    def _follow_gate(self, logged_us: int, *, is_first_start: bool) -> None:
        name, pause = self.content_type.name, self.gate.pause
        has_backlog = not is_first_start or self._pause == "below_target"
        self._pause = pause
        self.meter.is_waiting = pause is not None
        self.meter.restart(logged_us)
        if pause is not None:
            self._schedule.shut(self.lane)
            if pause in ("below_target", "behind_lru"):
                _log.warning("%s: purging is paused (%s). %s", name, pause, PAUSE_REASONS[pause])
            return
        self._schedule.open(self.lane, after_pause=has_backlog)
        if self.content_type.fills_space:
            _log.info("%s: purging what the simulated cache evicts", name)
        else:
            _log.info("%s: purging, at a TTL of %s", name, format_duration(self.cache.ttl_seconds))


def _goal(content_type: ContentType) -> tuple[object, ...]:
    return content_type.policy, content_type.metric, content_type.target_hit_rate
