"""Joins the parts of enforcement, and gives up where purges miss their objects."""

import logging
import time
from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta, Struct, structs

from ttld.base.batch import Batch
from ttld.base.units import MICROSECONDS
from ttld.config.settings import ContentType, Enforce
from ttld.control import Controller
from ttld.enforce import purge_records, stray_purges
from ttld.enforce.enforced_spaces import EnforcedSpaces
from ttld.enforce.enforced_type import EnforcedType
from ttld.enforce.gate import SILENCE_SECONDS
from ttld.enforce.health import EnforcementHealth, Problem, TypeHealth
from ttld.enforce.key_checks import FINDS_NOTHING, FRUITLESS_KEYS, KeyChecks
from ttld.enforce.log_clock import LogClock
from ttld.enforce.log_watcher import LogWatcher
from ttld.enforce.proxies import PROXIES
from ttld.enforce.purge_schedule import PurgeSchedule
from ttld.enforce.purge_store import PurgeStore
from ttld.enforce.purger import Purger
from ttld.enforce.savings import Saved
from ttld.enforce.spared_origins import NAMES_SHOWN, SparedOrigins

_log = logging.getLogger(__name__)

PROBLEM_CHECK_US = MICROSECONDS
DOUBTFUL_ABSENT_KEYS = 100
DOUBTFUL_SURVIVOR_SHARE = 0.05


class SavedLane(Struct):
    number: int
    has_started: bool
    target: float | None = None


class EnforcerState(Struct):
    """By content type. The keys are saved apart, in chunks, and name their lane by number."""

    time_us: Annotated[int, Meta(ge=0, le=2**59)]
    lanes: dict[str, SavedLane]
    key_layout: Annotated[int, Meta(ge=1, le=purge_records.LAYOUT)] = 1
    savings: dict[str, Saved] = {}


class Enforcer:
    """Give each batch to `screen`, then to the controller, then to `observe`."""

    def __init__(
        self, settings: Enforce, content_types: Sequence[ContentType], controller: Controller
    ) -> None:
        self.type_health: dict[str, TypeHealth] = {}
        """Kept current, so that it can be read after every batch."""
        self._controller = controller
        self._store = PurgeStore()
        self.schedule = PurgeSchedule(self._store)
        self._watcher = LogWatcher(self._store)
        self._spared = SparedOrigins(self._store.origins)
        self._spaces = EnforcedSpaces(controller, self._store)
        self._clock = LogClock()
        self._purger = Purger(
            settings, self.schedule, lambda: self._clock.logged_us(time.monotonic(), time.time())
        )
        self._types: dict[str, EnforcedType] = {}
        self._restored_lanes: dict[int, int] = {}
        self._restored_layout = purge_records.LAYOUT
        self._was_restarted = False
        self._problems_checked_us = 0
        self._logged_problems: set[Problem] = set()
        self.reconfigure(settings, content_types)

    def reconfigure(self, settings: Enforce, content_types: Sequence[ContentType]) -> None:
        """Follow the controller's new types. Those that were stopped get another try."""
        enforced = {each.name: each for each in content_types if each.enforce}
        for name, old in list(self._types.items()):
            if name not in enforced or enforced[name].fills_space != old.content_type.fills_space:
                self._release(name)
        for name, content_type in enforced.items():
            cache = self._controller.caches[name]
            cache.learns_from_proxy = True
            if name in self._types:
                self._types[name].reconfigure(content_type, cache)
            else:
                lane = self._store.add_lane(content_type.fills_space)
                self._types[name] = EnforcedType(content_type, cache, self.schedule, lane)
        self._content_types = content_types
        self._purger.reconfigure(settings)
        self._stopped_reasons: dict[str, str] = {}
        self._wrong_keys: dict[str, Problem] = {}
        self._key_checks = KeyChecks(self._purger.results, lambda: self._watcher.has_cache_status)
        self._strays = stray_purges.StrayPurges(self._purger.answered_requests)
        self._advice = PROXIES[settings.proxy].KEY_ADVICE
        self._store.origins.forget_types()
        self._arrange_types()

    def screen(self, batch: Batch) -> None:
        """Mark the requests that no loop should learn from."""
        self._watcher.screen(batch)

    def observe(self, batch: Batch, made_up_keys: int = 0, purge_lines: int = 0) -> None:
        """Take in a processed batch, of which `made_up_keys` requests had a URL but no `key`.

        `purge_lines` were skipped for their method, PURGE.
        """
        pause_seconds = self._watcher.follow(batch)
        has_paused = len(batch) > 0 and (self._was_restarted or pause_seconds > SILENCE_SECONDS)
        if has_paused:
            for each in self._types.values():
                each.note_pause(self._store.time_us, pause_seconds, is_restart=self._was_restarted)
            self._was_restarted = False
        if len(batch):
            self._clock.note_line(self._watcher.logged_us, time.monotonic())
        if self._types and (reason := self._key_checks.reason_to_stop(len(batch), made_up_keys)):
            self._stop(list(self._types), reason)
        self._look_for_strays(purge_lines)
        if self._spaces.is_due(len(batch)):
            self._review_spaces()
        # An object that cannot be purged still takes its room in the proxy.
        for key_hash in self.schedule.take_unpurged():
            self._controller.keep_unpurged(key_hash)
        positions: Sequence[int] = self._watcher.types_to_review()
        if self._spared.update(self._by_position) or has_paused:
            positions = range(len(self._by_position))
        # No gate may open before the first request has set the clock.
        if self._watcher.logged_us:
            for position in positions:
                self._review(self._by_position[position])
        if self._store.time_us - self._problems_checked_us >= PROBLEM_CHECK_US:
            self._log_new_problems()
        self._purger.wake()

    def close(self) -> None:
        """Leave every type to the proxy."""
        for name in list(self._types):
            self._release(name)

    async def run(self) -> None:
        """Purge until cancelled."""
        await self._purger.run()

    def figures(self) -> EnforcementHealth:
        self._review_spaces()
        settings, results = self._purger.settings, self._purger.results
        reasons = [f"{name}: {reason}" for name, reason in self._stopped_reasons.items()]
        endpoint_pauses = ["endpoint_failing"] if self._purger.is_failing else []
        return EnforcementHealth(
            proxy=settings.proxy,
            address=settings.address,
            enforcing=[
                name
                for name, each in self._types.items()
                if each.is_open and not self._spared.are_all
            ],
            stopped_reason=f"{'; '.join(reasons)}. {self._advice}" if reasons else None,
            last_error=self._purger.last_error,
            purges={
                "purged": results["purged"],
                "absent": results["absent"],
                "failed": results["failed"],
                "dropped": self._store.dropped_keys,
            },
            queue_keys=self._store.queued_keys - self._store.parked_keys,
            spared_keys=self._store.parked_keys,
            max_queue_keys=settings.max_queue,
            hits_after_purge=self._watcher.hits_after_purge,
            content_types={
                name: structs.replace(health, pauses=[*health.pauses, *endpoint_pauses])
                for name, health in self.type_health.items()
            },
            spaces=self._spaces.health(),
            is_in_doubt=self._is_in_doubt(),
            problems=self._problems(),
            origin_errors=self._watcher.origin_errors,
            error_rate=self._watcher.error_rate,
            spared_origins=self._spared.count,
            spared_origin_names=self._spared.names,
        )

    def save(self) -> EnforcerState:
        lanes = {
            name: SavedLane(each.lane, each.gate.has_started, each.content_type.target_hit_rate)
            for name, each in self._types.items()
        }
        return EnforcerState(self._store.time_us, lanes, purge_records.LAYOUT, self._spaces.save())

    def export_keys(self, cursor: int, count: int) -> tuple[bytes, int | None]:
        return purge_records.export_keys(self._store, cursor, count)

    def restore(self, state: EnforcerState) -> None:
        """Call this before `import_keys`. The first lines after it begin a hold."""
        self._was_restarted = True
        self._store.time_us = state.time_us
        self._restored_layout = state.key_layout
        self._spaces.restore(state.savings)
        for name in state.lanes.keys() & self._types.keys():
            saved, enforced = state.lanes[name], self._types[name]
            has_same_target = saved.target == enforced.content_type.target_hit_rate
            enforced.gate.has_started = saved.has_started and has_same_target
            self._restored_lanes[saved.number] = enforced.lane

    def import_keys(self, chunk: bytes) -> None:
        purge_records.import_keys(self._store, chunk, self._restored_lanes, self._restored_layout)

    def _arrange_types(self) -> None:
        self._by_position = [self._types.get(each.name) for each in self._content_types]
        self._store.configure(
            [each.lane if each else None for each in self._by_position],
            [each.max_keys for each in self._content_types],
            self._purger.settings.max_queue,
        )
        self._watcher.configure([each.meter if each else None for each in self._by_position])
        self._spaces.configure(self._purger.settings.proxy, self._content_types, self._types)
        self.type_health = {name: each.health for name, each in self._types.items()}

    def _review(self, enforced: EnforcedType | None) -> None:
        if enforced is None:
            return
        name = enforced.content_type.name
        if enforced.meter.most_purges_miss:
            self._stop([name], "purged keys keep logging HIT")
            return
        if not enforced.meter.some_purges_miss:
            self._wrong_keys.pop(name, None)
        elif name not in self._wrong_keys:
            origins = self._store.origins.names_with_missed_purges(NAMES_SHOWN)
            self._wrong_keys[name] = Problem(
                "wrong_key",
                f"Some keys of the content type {name} keep logging HIT after each purge, at "
                f"{', '.join(origins) or 'an unknown host'}. {self._advice}",
            )
        enforced.review(
            self._store.time_us,
            self._watcher.logged_us,
            log_has_cache_status=self._watcher.has_cache_status,
        )

    def _look_for_strays(self, purge_lines: int) -> None:
        purger = self._purger
        if self._watcher.survivor_share > DOUBTFUL_SURVIVOR_SHARE:
            purger.doubt_endpoint()
        are_logged = self._strays.are_seen(purger.answered_requests, purge_lines)
        if self._types and (are_logged or purger.purges_what_nothing_has):
            self._advice = stray_purges.ADVICE
            self._stop(list(self._types), stray_purges.REASON)

    def _review_spaces(self) -> None:
        self._spaces.review(
            has_purged=self.schedule.has_purged,
            is_hindered=self._purger.is_failing or self._spared.are_all or self._is_in_doubt(),
        )

    def _is_in_doubt(self) -> bool:
        """Whether a wrong key or lost lines may leave the proxy other objects than ttld has."""
        return (
            self.schedule.absent_in_a_row >= DOUBTFUL_ABSENT_KEYS
            or self._watcher.survivor_share > DOUBTFUL_SURVIVOR_SHARE
        )

    def _problems(self) -> list[Problem]:
        finds_nothing = self._types and self.schedule.absent_in_a_row >= FRUITLESS_KEYS
        return [
            *([Problem("wrong_key", f"{FINDS_NOTHING} {self._advice}")] if finds_nothing else []),
            *self._wrong_keys.values(),
            *self._purger.refused_zones.problems(),
            *self._spaces.problems(),
        ]

    def _log_new_problems(self) -> None:
        self._problems_checked_us = self._store.time_us
        problems = self._problems()
        for problem in problems:
            if problem not in self._logged_problems:
                _log.warning("%s", problem.text)
        self._logged_problems = set(problems)

    def _stop(self, names: Sequence[str], reason: str) -> None:
        for name in names:
            self._release(name)
            self._stopped_reasons[name] = reason
            self._wrong_keys.pop(name, None)
            _log.error(
                "%s: stopped enforcing, as %s. %s Mend that, then reload ttld.",
                name,
                reason,
                self._advice,
            )
        self._arrange_types()

    def _release(self, name: str) -> None:
        """Leave this type's objects to the proxy. Its loop then learns as an observer's does."""
        released = self._types.pop(name)
        released.cache.learns_from_proxy = False
        self._store.remove_lane(released.lane)
