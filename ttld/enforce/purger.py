"""Sends the keys that are due to the proxy, no faster than allowed, and retries what fails."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence

from ttld.config.settings import Enforce
from ttld.enforce.connection import PurgeConnection
from ttld.enforce.proxies import PROXIES
from ttld.enforce.purge_schedule import PurgeSchedule

_log = logging.getLogger(__name__)

# A key cannot leave the queue once it is sent, so few are sent at once.
KEYS_A_ROUND = 256
BURST_SECONDS = 0.05
FIRST_BACK_OFF_SECONDS = 0.1
LONGEST_BACK_OFF_SECONDS = 5.0

DueKey = tuple[int, bytes, tuple[bytes, ...]]


class Purger:
    def __init__(
        self, settings: Enforce, schedule: PurgeSchedule, log_time_now_us: Callable[[], int]
    ) -> None:
        self.settings = settings
        self.results: Counter[str] = Counter()
        """Keys by what became of them: purged, absent, failed (and retried) or unsafe to send."""
        self.last_error: str | None = None
        self._schedule = schedule
        self._log_time_now_us = log_time_now_us
        self._work = asyncio.Event()
        self._back_off_seconds = 0.0
        self._logged_error: str | None = None

    def wake(self) -> None:
        if self._schedule.has_due_keys:
            self._work.set()

    async def run(self) -> None:
        while True:
            settings = self.settings
            connection = PurgeConnection(settings.address, settings.timeout)
            try:
                await self._purge_until_reconfigured(settings, connection)
            finally:
                connection.close()

    async def _purge_until_reconfigured(
        self, settings: Enforce, connection: PurgeConnection
    ) -> None:
        keys_a_round = max(1, min(KEYS_A_ROUND, int(settings.max_rate * BURST_SECONDS)))
        next_round_seconds = self._back_off_seconds = 0.0
        while self.settings == settings:
            keys = self._schedule.take(keys_a_round)
            if not keys:
                self._work.clear()
                await self._work.wait()
                continue
            # A round that comes late may catch up, but by no more than one burst.
            next_round_seconds = max(next_round_seconds, time.monotonic() - BURST_SECONDS)
            sent_requests = await self._purge(keys, settings, connection)
            next_round_seconds += sent_requests / settings.max_rate
            await asyncio.sleep(max(self._back_off_seconds, next_round_seconds - time.monotonic()))

    async def _purge(
        self, keys: Sequence[DueKey], settings: Enforce, connection: PurgeConnection
    ) -> int:
        """Send one round, settle each of its keys, and return how many requests it took."""
        proxy = PROXIES[settings.proxy]
        requests: list[bytes] = []
        spans = []
        for key_hash, key, encodings in keys:
            if its_requests := proxy.purge_requests(key, encodings):
                spans.append((key_hash, len(requests), len(requests) + len(its_requests)))
                requests += its_requests
            else:
                self.results["unsafe"] += 1
                self._schedule.drop(key_hash)
        if not requests:
            return 0
        statuses, error = await connection.exchange(requests)

        done_us = self._log_time_now_us()
        accepted = {200, *proxy.ABSENT_STATUSES}
        failed = []
        for key_hash, start, stop in spans:
            answers = statuses[start:stop]
            if stop <= len(statuses) and accepted.issuperset(answers):
                self.results["purged" if 200 in answers else "absent"] += 1
                self._schedule.confirm(key_hash, done_us)
            else:
                failed.append((key_hash, start <= len(statuses)))
        self._retry(failed, endpoint_works=len(failed) < len(spans))
        if len(failed) < len(spans):
            self._note_success()
        else:
            refusal = error or f"it answered {min(set(statuses) - accepted)}"
            self._note_failure(f"cannot purge at {settings.address}: {refusal}")
        return len(requests)

    def _retry(self, failed: Sequence[tuple[int, bool]], *, endpoint_works: bool) -> None:
        """`failed` holds each key's hash, and whether the proxy got as far as that key."""
        self.results["failed"] += len(failed)
        # The keys that the proxy never reached go first, so one it chokes on cannot block them.
        for key_hash, was_reached in sorted(failed, key=lambda each: each[1]):
            self._schedule.retry(key_hash, is_to_blame=endpoint_works and was_reached)

    def _note_success(self) -> None:
        if self._logged_error:
            _log.info("purges work again")
        self.last_error = self._logged_error = None
        self._back_off_seconds = 0.0

    def _note_failure(self, error: str) -> None:
        # One failed round can be one bad key. Two in a row are worth a warning.
        if self._back_off_seconds and error != self._logged_error:
            self._logged_error = error
            advice = PROXIES[self.settings.proxy].ENDPOINT_ADVICE
            _log.warning("%s. ttld keeps trying. %s", error, advice)
        self.last_error = error
        self._back_off_seconds = min(
            2 * self._back_off_seconds or FIRST_BACK_OFF_SECONDS, LONGEST_BACK_OFF_SECONDS
        )
