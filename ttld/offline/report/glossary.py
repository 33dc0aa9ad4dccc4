"""The words that a result's reader may not know."""

from collections.abc import Collection

from ttld.config.policies import POLICIES
from ttld.offline.report.page import Page
from ttld.offline.sweep.result import BEST_FIXED_TTL, BEST_LRU, CHE_FIXED_TTL, CHE_LRU, CLAIRVOYANT

TIME_OFF_TARGET = "time off target"

_YARDSTICKS = {
    BEST_FIXED_TTL: "The shortest constant TTL that meets the target, chosen with hindsight.",
    BEST_LRU: "The smallest LRU cache that meets the target, chosen with hindsight.",
    CHE_FIXED_TTL: "The constant TTL that a textbook formula (Che's) gives for the target.",
    CHE_LRU: "An LRU cache of the size that a textbook formula (Che's) gives for the target.",
    CLAIRVOYANT: "The least that any policy could hold, even one that knew the future.",
    TIME_OFF_TARGET: "The share of two-hour windows with a hit rate more than 5% off the target.",
}
_TERMS = {
    "hit rate": "The share of requests (object) or of bytes (byte) served, warm-up included.",
    "LRU": "A cache that evicts the least recently used object, as nginx and Varnish do.",
    "mean size, peak size": "The bytes in the simulated cache: averaged over time, and at most.",
    "origin requests, bytes": "What the cache did not serve, and so had to fetch.",
    "real, simulated": "From the cache status in the log, or from ttld's model of a cache.",
}


def yardsticks(shown: Collection[str]) -> dict[str, str]:
    """What those of a comparison's row and column names mean that are not plain words."""
    return {name: meaning for name, meaning in _YARDSTICKS.items() if name in shown}


def add_glossary(page: Page, shown: Collection[str]) -> None:
    page.section("Terms")
    policies = {name: policy.help_text for name, policy in POLICIES.items() if name in shown}
    page.definitions(policies | yardsticks(shown) | _TERMS)
