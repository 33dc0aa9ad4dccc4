"""An enforced type's status, judged by the hit rate that the proxy's clients really get."""

from ttld.control import TtlCache
from ttld.control.figures import Status
from ttld.enforce.gate import Gate, window_of
from ttld.enforce.type_meter import TypeMeter

ON_TARGET_ERROR = 0.03  # relative
OFF_TARGET_ERROR = 0.05
PATIENT_WINDOWS = 30  # warming that lasts longer is off target
STEADY_REQUESTS = 500  # a new status must hold for this long


class RealStatus:
    def __init__(self, cache: TtlCache, meter: TypeMeter, gate: Gate) -> None:
        self._cache, self._meter, self._gate = cache, meter, gate
        self._status: Status = "warming"
        self._first_requests = self._confirmed_requests = meter.requests

    def update(self, *, has_spared_origin: bool) -> Status | None:
        rate = self._meter.hit_rate_with_errors
        if rate is None:
            return None
        if not self._meter.target:
            return self._cache.status
        # While an origin is away its misses are errors, or are not logged at all.
        status = "off_target" if has_spared_origin else self._judge(rate)
        is_steady = self._meter.requests - self._confirmed_requests >= STEADY_REQUESTS
        is_urgent = has_spared_origin or self._gate.pause == "below_target"
        if status == self._status or is_steady or is_urgent:
            self._status, self._confirmed_requests = status, self._meter.requests
        return self._status

    def _judge(self, rate: float) -> Status:
        target, simulated = self._meter.target, self._cache.status
        if self._gate.pause == "below_target":
            return "infeasible" if simulated == "infeasible" else "off_target"
        is_on_target = self._status in ("tracking", "over_budget")
        allowed = (OFF_TARGET_ERROR if is_on_target else ON_TARGET_ERROR) * target
        is_near = abs(rate - target) <= max(allowed, 2 * self._meter.standard_error)
        # Before purging starts, a proxy that is filling up only passes the target.
        if is_near and (self._gate.pause != "starting" or self._status != "warming"):
            return "over_budget" if simulated == "over_budget" else "tracking"
        seen_windows = (self._meter.requests - self._first_requests) / window_of(self._cache)
        if self._status == "warming" and seen_windows < PATIENT_WINDOWS:
            return "warming"
        return "off_target"
