"""The words that a report's reader may not know."""

from collections.abc import Collection

from ttld.config.policies import POLICIES
from ttld.offline.report.page import Page

_POLICIES = {
    **{name: policy.help_text for name, policy in POLICIES.items()},
    "best-fixed-ttl": "The shortest constant TTL that meets the target, chosen with hindsight.",
    "che-fixed-ttl": "The constant TTL that Che's approximation gives for the target.",
    "che-lru": "An LRU cache of the size that Che's approximation gives for the target.",
    "clairvoyant": "The least that any policy could hold, even one that knew the future.",
}
_TERMS = {
    "hit rate": "The share of requests (object) or of bytes (byte) served, warm-up included.",
    "mean size": "The bytes in the simulated cache, averaged over time. Peaks are higher.",
    "outage": "The share of two-hour windows of 100 requests or more that are over 5% off target.",
}


def add_glossary(page: Page, policies: Collection[str]) -> None:
    page.section("Terms")
    used = {name: meaning for name, meaning in _POLICIES.items() if name in policies}
    page.definitions(used | _TERMS)
