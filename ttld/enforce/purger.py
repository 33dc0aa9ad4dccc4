"""Sends the keys that are due to the proxy, no faster than allowed, and retries what fails."""

import asyncio
import contextlib
import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ttld.config.settings import Enforce
from ttld.enforce.connection import PurgeConnection
from ttld.enforce.pace import Pace
from ttld.enforce.proxies import PROXIES
from ttld.enforce.purge_schedule import PurgeSchedule
from ttld.enforce.refused_zones import UNKNOWN_ZONE_STATUS, RefusedZones
from ttld.enforce.stray_purges import unheard_of_key

_log = logging.getLogger(__name__)

FIRST_BACK_OFF_SECONDS = 0.1
LONGEST_BACK_OFF_SECONDS = 5.0
# So few keys that are refused so soon after a success are at fault themselves.
ODD_KEYS = 2
ODD_KEY_SECONDS = 10

DueKey = tuple[int, bytes, tuple[bytes, ...], bytes]


class _Failure(NamedTuple):
    was_reached: bool
    """Whether the proxy got as far as this key."""
    key_hash: int
    zone: bytes
    status: int | None


class Purger:
    def __init__(
        self, settings: Enforce, schedule: PurgeSchedule, logged_now_us: Callable[[], int]
    ) -> None:
        self.results: Counter[str] = Counter()
        """Keys by what became of them: purged, absent, failed (and retried) or unsafe to send."""
        self.answered_requests = 0
        self.last_error: str | None = None
        self._schedule = schedule
        self._logged_now_us = logged_now_us
        self._work = asyncio.Event()
        self._reconfigured = asyncio.Event()
        self._logged_error: str | None = None
        self._failed_since_success: set[int] = set()
        self.reconfigure(settings)

    @property
    def is_failing(self) -> bool:
        return self._logged_error is not None

    def reconfigure(self, settings: Enforce) -> None:
        """This ends any wait, since the reload may be the cure."""
        self.settings = settings
        self.refused_zones = RefusedZones(PROXIES[settings.proxy])
        self.purges_what_nothing_has = False
        self._has_probed = self._is_doubted = False
        self._back_off_seconds = 0.0
        self._succeeded_at_seconds = -math.inf
        self._reconfigured.set()
        self._work.set()

    def doubt_endpoint(self) -> None:
        """Have it asked once whether it tells an absent key from a purged one."""
        self._is_doubted = True

    def wake(self) -> None:
        if not self._work.is_set() and self._schedule.has_work:
            self._work.set()

    async def run(self) -> None:
        while True:
            self._reconfigured.clear()
            connection = PurgeConnection(self.settings.address, self.settings.timeout)
            with contextlib.closing(connection):
                await self._purge_until_reconfigured(self.settings, connection)

    async def _purge_until_reconfigured(
        self, settings: Enforce, connection: PurgeConnection
    ) -> None:
        pace = Pace(settings.max_rate, blocks_clients=PROXIES[settings.proxy].PURGES_BLOCK_CLIENTS)
        while not self._reconfigured.is_set():
            if keys := self._schedule.take(pace.keys_a_round):
                began = time.monotonic()
                requests = await self._purge(keys, settings, connection)
                rest_seconds = pace.rest_seconds(len(keys), requests, began, time.monotonic())
                if self._is_doubted and not self._has_probed and not self._back_off_seconds:
                    await self._probe(settings, connection)
                await self._rest(max(self._back_off_seconds, rest_seconds))
            elif self._schedule.has_work:
                await asyncio.sleep(0)
            else:
                self._work.clear()
                await self._work.wait()

    async def _probe(self, settings: Enforce, connection: PurgeConnection) -> None:
        self._has_probed, proxy = True, PROXIES[settings.proxy]
        if proxy.ABSENT_STATUSES:
            statuses, _ = await connection.exchange(proxy.purge_requests(unheard_of_key(), ()))
            self.purges_what_nothing_has = 200 in statuses and settings is self.settings

    async def _rest(self, seconds: float) -> None:
        if seconds < FIRST_BACK_OFF_SECONDS:
            await asyncio.sleep(seconds)
            return
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._reconfigured.wait()

    async def _purge(
        self, keys: Sequence[DueKey], settings: Enforce, connection: PurgeConnection
    ) -> int:
        """Send one round, settle each of its keys, and return how many requests it took."""
        proxy = PROXIES[settings.proxy]
        requests: list[bytes] = []
        spans = []
        for key_hash, key, encodings, zone in keys:
            if its_requests := proxy.purge_requests(key, encodings, zone):
                spans.append((key_hash, zone, len(requests), len(requests) + len(its_requests)))
                requests += its_requests
            else:
                self.results["unsafe"] += 1
                self._schedule.drop(key_hash)
        if not requests:
            return 0
        statuses, error = await connection.exchange(requests)
        self.answered_requests += len(statuses)

        done_us = self._logged_now_us()
        accepted = {200, *proxy.ABSENT_STATUSES}
        failures = []
        for key_hash, zone, start, stop in spans:
            answers = statuses[start:stop]
            if stop <= len(statuses) and accepted.issuperset(answers):
                self.results["purged" if 200 in answers else "absent"] += 1
                self._schedule.confirm(key_hash, done_us, 200 not in answers)
                self.refused_zones.note_success(zone)
            elif UNKNOWN_ZONE_STATUS in answers:
                self._schedule.drop(key_hash)
                self.refused_zones.note_refusal(zone, UNKNOWN_ZONE_STATUS)
            else:
                status = min(set(answers) - accepted, default=None)
                failures.append(_Failure(start <= len(statuses), key_hash, zone, status))
        if len(failures) < len(spans):
            self._note_success()
            self._retry(failures, endpoint_works=True)
        elif not error and self._are_odd_keys(failures):
            self._back_off_seconds = FIRST_BACK_OFF_SECONDS
            self._retry(failures, endpoint_works=True)
        else:
            status = None if error else failures[0].status
            refusal = error or f"it answered {status}"
            self._note_failure(f"cannot purge at {settings.address}: {refusal}", status)
            self._retry(failures, endpoint_works=False)
        return len(requests)

    def _are_odd_keys(self, failures: Sequence[_Failure]) -> bool:
        if len(self._failed_since_success) <= ODD_KEYS:
            self._failed_since_success.update(each.key_hash for each in failures)
        return (
            len(self._failed_since_success) <= ODD_KEYS
            and time.monotonic() - self._succeeded_at_seconds < ODD_KEY_SECONDS
        )

    def _retry(self, failures: Sequence[_Failure], *, endpoint_works: bool) -> None:
        self.results["failed"] += len(failures)
        # The keys that the proxy never reached go first, so one it chokes on cannot block them.
        for each in sorted(failures, key=lambda each: each.was_reached):
            is_to_blame = endpoint_works and each.was_reached
            self._schedule.retry(each.key_hash, is_to_blame)
            if is_to_blame:
                self.refused_zones.note_refusal(each.zone, each.status)

    def _note_success(self) -> None:
        if self._logged_error:
            _log.info("purges work again")
            self._schedule.note_endpoint_is_back()
        self.last_error = self._logged_error = None
        self._back_off_seconds = 0.0
        self._succeeded_at_seconds = time.monotonic()
        self._failed_since_success.clear()

    def _note_failure(self, error: str, status: int | None) -> None:
        advice = PROXIES[self.settings.proxy].advice_for(status)
        # One failed round can be one bad key. Two in a row are worth a warning.
        if self._back_off_seconds and error != self._logged_error:
            self._logged_error = error
            _log.warning("%s. ttld keeps trying. %s", error, advice)
        self.last_error = f"{error}. {advice}"
        self._back_off_seconds = min(
            2 * self._back_off_seconds or FIRST_BACK_OFF_SECONDS, LONGEST_BACK_OFF_SECONDS
        )
