"""Joins the schedule, the gates and the purger, and gives up where purges miss their objects."""

import logging
import math
import time
from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta, Struct

from ttld.base.batch import Batch
from ttld.config.settings import ContentType, Enforce
from ttld.control import Controller
from ttld.enforce.gate import Gate
from ttld.enforce.health import EnforcementHealth
from ttld.enforce.key_checks import KeyChecks
from ttld.enforce.log_delay import LogDelay
from ttld.enforce.proxies import PROXIES
from ttld.enforce.purge_schedule import PurgeSchedule
from ttld.enforce.purger import Purger

_log = logging.getLogger(__name__)


class SavedLane(Struct):
    number: int
    has_started: bool


class EnforcerState(Struct):
    """By content type. The keys are saved apart, in chunks, and name their lane by number."""

    time_us: Annotated[int, Meta(ge=0, le=2**59)]
    lanes: dict[str, SavedLane]


class Enforcer:
    def __init__(
        self, settings: Enforce, content_types: Sequence[ContentType], controller: Controller
    ) -> None:
        self._controller = controller
        self._schedule = PurgeSchedule()
        self._delay = LogDelay()
        self._purger = Purger(
            settings, self._schedule, lambda: self._delay.log_time_us(time.monotonic(), time.time())
        )
        self._lanes: dict[str, int] = {}
        self._gates: dict[str, Gate] = {}
        self._restored_lanes: dict[int, int] = {}
        self._was_restarted = False
        self.reconfigure(settings, content_types)

    def reconfigure(self, settings: Enforce, content_types: Sequence[ContentType]) -> None:
        """Follow the controller's new types. Those that were stopped get another try."""
        enforced = {each.name: each for each in content_types if each.enforce}
        for name in self._gates.keys() - enforced.keys():
            self._release(name)
        for name, content_type in enforced.items():
            cache = self._controller.caches[name]
            cache.learns_from_proxy = True
            if name not in self._gates:
                self._gates[name] = Gate(content_type, cache)
                self._lanes[name] = self._schedule.add_lane()
            self._gates[name].content_type, self._gates[name].cache = content_type, cache
        self._schedule.configure(
            [self._lanes.get(each.name) for each in content_types],
            [each.max_keys for each in content_types],
            settings.max_queue,
        )
        self._purger.settings = settings
        self._stopped_reasons: dict[str, str] = {}
        self._key_checks = KeyChecks(self._purger.results, self._log_has_cache_status)

    def observe(self, batch: Batch, made_up_keys: int = 0) -> None:
        """Take in a processed batch, of which `made_up_keys` requests had a URL but no `key`."""
        if not len(batch):
            return
        longest_pause_seconds = self._schedule.observe(batch)
        if self._was_restarted:
            self._was_restarted, longest_pause_seconds = False, math.inf
        time_us = self._schedule.time_us
        self._delay.note_line(time_us, time.monotonic())
        stop_reason = (
            self._key_checks.reason_to_stop(len(batch), made_up_keys) if self._lanes else None
        )
        for name, lane in list(self._lanes.items()):
            if stop_reason:
                self._stop(name, stop_reason)
            elif self._schedule.purges_miss(lane):
                self._stop(name, "purged keys keep logging HIT")
            else:
                self._gates[name].update(time_us, longest_pause_seconds)
                self._schedule.set_open(lane, self._gates[name].is_open)
        self._purger.wake()

    def close(self) -> None:
        """Leave every type to the proxy."""
        for name in list(self._gates):
            self._release(name)

    async def run(self) -> None:
        """Purge until cancelled."""
        await self._purger.run()

    def figures(self) -> EnforcementHealth:
        settings, results = self._purger.settings, self._purger.results
        reasons = [f"{name}: {reason}" for name, reason in self._stopped_reasons.items()]
        advice = PROXIES[settings.proxy].KEY_ADVICE
        return EnforcementHealth(
            proxy=settings.proxy,
            address=settings.address,
            enforcing=[name for name, gate in self._gates.items() if gate.is_open],
            stopped_reason=f"{'; '.join(reasons)}. {advice}" if reasons else None,
            last_error=self._purger.last_error,
            purges={
                "purged": results["purged"],
                "absent": results["absent"],
                "failed": results["failed"],
                "dropped": self._schedule.dropped_keys,
            },
            queue_keys=self._schedule.queued_keys,
            max_queue_keys=settings.max_queue,
            hits_after_purge=self._schedule.hits_after_purge,
        )

    def save(self) -> EnforcerState:
        return EnforcerState(
            self._schedule.time_us,
            {
                name: SavedLane(lane, self._gates[name].has_started)
                for name, lane in self._lanes.items()
            },
        )

    def export_keys(self, cursor: int, count: int) -> tuple[bytes, int | None]:
        return self._schedule.export_keys(cursor, count)

    def restore(self, state: EnforcerState) -> None:
        """Call this before `import_keys`. The first lines after it begin a hold of one TTL."""
        self._was_restarted = True
        self._schedule.time_us = state.time_us
        for name in state.lanes.keys() & self._lanes.keys():
            self._gates[name].has_started = state.lanes[name].has_started
            self._restored_lanes[state.lanes[name].number] = self._lanes[name]

    def import_keys(self, chunk: bytes) -> None:
        self._schedule.import_keys(chunk, self._restored_lanes)

    def _log_has_cache_status(self) -> bool:
        return any(figures.proxy_requests for figures in self._controller.figures().values())

    def _stop(self, name: str, reason: str) -> None:
        self._release(name)
        self._stopped_reasons[name] = reason
        _log.error(
            "%s: stopped enforcing, as %s. %s Mend that, then reload ttld.",
            name,
            reason,
            PROXIES[self._purger.settings.proxy].KEY_ADVICE,
        )

    def _release(self, name: str) -> None:
        """Leave this type's objects to the proxy. Its loop then learns as an observer's does."""
        self._gates.pop(name).cache.learns_from_proxy = False
        self._schedule.remove_lane(self._lanes.pop(name))
