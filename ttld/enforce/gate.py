"""When a content type's keys may be purged at all. Every time here is the log's."""

from ttld.base.units import MICROSECONDS
from ttld.config.settings import ContentType
from ttld.control import TtlCache
from ttld.enforce.health import PauseReason
from ttld.enforce.type_meter import TypeMeter

SILENCE_SECONDS = 10
SILENCE_MEAN_PAUSES = 100
# Under a capacity the proxy evicts the wrong objects for as long as purges wait.
LONGEST_CAPACITY_HOLD_SECONDS = 10

LEAST_REQUESTS = 200
LONGEST_START_MARGIN = 0.02
SHORTFALL_REQUESTS = 1000
# How far under the target the real rate is, as a share of it, and for how many windows it may be.
SHORTFALLS = ((0.4, 0), (0.05, 4), (0, 10))


def window_of(cache: TtlCache) -> float:
    """The requests that come in one TTL, or enough to measure a hit rate if that is more."""
    return max(cache.ttl_seconds / cache.mean_pause_seconds, SHORTFALL_REQUESTS)


class Gate:
    """Open while `pause` is None: the loop has its TTL, and the proxy is not under its target."""

    def __init__(self, content_type: ContentType, cache: TtlCache, meter: TypeMeter) -> None:
        self.pause: PauseReason | None = "starting"
        self.has_started = False
        self.is_behind_lru = False
        self._content_type = content_type
        self._target = content_type.target_hit_rate
        self._cache = cache
        self._meter = meter
        self._opens_at_us: int | None = None
        self._silence_seconds: float = SILENCE_SECONDS
        self._deadlines: list[float] = []

    def note_pause(self, time_us: int, seconds: float, *, is_restart: bool) -> bool:
        """Take in a pause of the log that ended at `time_us`. Returns whether lines may be lost."""
        if seconds <= self._silence_seconds and not is_restart:
            return False
        hold_seconds = (
            min(seconds, LONGEST_CAPACITY_HOLD_SECONDS)
            if self._content_type.fills_space
            else self._cache.ttl_seconds
        )
        self._opens_at_us = time_us + round(hold_seconds * MICROSECONDS)
        if self.has_started and self.pause in (None, "starting"):
            self.pause = "log_gap"
        return True

    def update(self, time_us: int, *, log_has_cache_status: bool) -> None:
        cache = self._cache
        self._silence_seconds = max(SILENCE_SECONDS, SILENCE_MEAN_PAUSES * cache.mean_pause_seconds)
        if self._opens_at_us is None:
            # Under a fixed TTL no loop will say when it is ready. The cache takes one TTL to fill.
            hold_seconds = 0 if self._content_type.traits.adapts else cache.ttl_seconds
            self._opens_at_us = time_us + round(hold_seconds * MICROSECONDS)
        if time_us < self._opens_at_us:
            return
        if self._content_type.fills_space:
            self.pause = "behind_lru" if self.is_behind_lru else None
        elif self.pause is None:
            self.pause = "below_target" if self._has_fallen_short() else None
        else:
            self.pause = self._reason_to_stay_shut(log_has_cache_status)
            if self.pause is None:
                self._deadlines = [self._meter.requests + SHORTFALL_REQUESTS] * len(SHORTFALLS)
                # The debt is for misses of the simulation, which the unpurged proxy never had.
                cache.clear_debt()
        self.has_started |= self.pause is None

    def _reason_to_stay_shut(self, log_has_cache_status: bool) -> PauseReason | None:
        rate, target = self._meter.hit_rate, self._target
        if target is not None and log_has_cache_status:
            if rate is None or self._meter.requests < LEAST_REQUESTS:
                return self.pause
            if rate < target and (self.has_started or self._cache.status != "warming"):
                return "below_target"
            if rate < target + min(
                self._meter.standard_error, LONGEST_START_MARGIN, (1 - target) / 4
            ):
                return self.pause
        if self.has_started or not self._content_type.traits.adapts:
            return None
        return None if self._cache.has_reached_target else "starting"

    def _has_fallen_short(self) -> bool:
        """Real traffic swings far around a target that is met, so a fall must be deep or long."""
        rate, target, requests = self._meter.hit_rate, self._target, self._meter.requests
        if rate is None or target is None:
            return False
        window, noise = window_of(self._cache), self._meter.standard_error
        for number, (depth, windows) in enumerate(SHORTFALLS):
            if rate >= target - max(depth * target, noise):
                # The window is that before the fall, as the loop now lengthens the TTL.
                self._deadlines[number] = requests + max(windows * window, SHORTFALL_REQUESTS)
        is_hopeless = self._cache.status == "infeasible" and rate < target - 3 * noise
        return is_hopeless or requests >= min(self._deadlines)
