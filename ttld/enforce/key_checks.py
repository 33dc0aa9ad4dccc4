"""Signs that ttld's keys are not the proxy's, for when no HIT after a purge can show it."""

from collections import Counter
from collections.abc import Callable

MADE_UP_KEYS = 100
FRUITLESS_KEYS = 1000
FINDS_NOTHING = (
    f"None of the last {FRUITLESS_KEYS:,} purges found its object. Either the proxy evicts them "
    "all before ttld does, or ttld names them wrongly."
)


class KeyChecks:
    """Judges by what has happened since it was made. `results` are the purger's own, live."""

    def __init__(self, results: Counter[str], log_has_cache_status: Callable[[], bool]) -> None:
        self._results = results
        self._results_before = results.copy()
        self._log_has_cache_status = log_has_cache_status
        self._requests = 0
        self._made_up_keys = 0

    def reason_to_stop(self, requests: int, made_up_keys: int) -> str | None:
        """Take in one batch's counts."""
        self._requests += requests
        self._made_up_keys += made_up_keys
        if self._made_up_keys >= max(MADE_UP_KEYS, self._requests / 2):
            return "the log's lines have no `key` field, and a URL need not be the cache key"
        if self._count("purged"):
            return None
        if self._count("unsafe") >= FRUITLESS_KEYS and not self._count("absent"):
            return "no key in the log has a form that this proxy can purge"
        # With a cache status this is no proof: the proxy may have evicted them all by itself.
        if self._count("absent") >= FRUITLESS_KEYS and not self._log_has_cache_status():
            return "no purge has found its object, and the log does not say HIT or MISS"
        return None

    def _count(self, result: str) -> int:
        return self._results[result] - self._results_before[result]
