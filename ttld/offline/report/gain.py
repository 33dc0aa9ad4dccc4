"""ttld beside the proxy's own figures and beside an LRU: hit rates, and the load on the origin."""

from collections.abc import Collection
from typing import NamedTuple

from ttld.base.units import format_size
from ttld.control.figures import Figures, Totals, ratio, total_of
from ttld.offline.report.wording import percent

REAL = "the proxy (real)"
LRU = "LRU (simulated)"
OWN = "ttld (simulated)"
LOAD_HEADINGS = ("object hit rate", "byte hit rate", "origin requests", "origin bytes")

# Smaller differences in a hit rate are not worth a word.
_NOTABLE = 0.02
_SAME = 0.005


class Served(NamedTuple):
    """What one cache served. The rest went to the origin."""

    requests: int
    hits: int
    request_bytes: int
    hit_bytes: int

    @property
    def object_hit_rate(self) -> float:
        return ratio(self.hits, self.requests)

    @property
    def byte_hit_rate(self) -> float:
        return ratio(self.hit_bytes, self.request_bytes)

    @property
    def origin_requests(self) -> int:
        return self.requests - self.hits

    @property
    def origin_bytes(self) -> int:
        return self.request_bytes - self.hit_bytes

    def cells(self) -> list[str]:
        """Under `LOAD_HEADINGS`."""
        return [
            percent(self.object_hit_rate),
            percent(self.byte_hit_rate),
            f"{self.origin_requests:,}",
            format_size(self.origin_bytes),
        ]


def simulated(totals: Totals) -> Served:
    return Served(totals.requests, totals.hits, totals.request_bytes, totals.hit_bytes)


def by_lru(totals: Totals) -> Served | None:
    """None unless an LRU saw all the same requests: some content types may have no capacity."""
    if not (lru := totals.lru) or lru.requests != totals.requests:
        return None
    return Served(lru.requests, lru.hits, lru.request_bytes, lru.hit_bytes)


def by_proxy(content_types: Collection[Figures]) -> Served | None:
    """From the lines that have a cache status, if any do."""
    real = Served(
        sum(each.proxy_requests for each in content_types),
        sum(each.proxy_hits for each in content_types),
        sum(each.proxy_request_bytes for each in content_types),
        sum(each.proxy_hit_bytes for each in content_types),
    )
    return real if real.requests else None


def cache_rows(totals: Totals, content_types: Collection[Figures], own: str) -> list[list[str]]:
    """A label, then `LOAD_HEADINGS`, for each cache that is known. `own` labels the `totals`."""
    caches = {REAL: by_proxy(content_types), LRU: by_lru(totals), own: simulated(totals)}
    return [[label, *served.cells()] for label, served in caches.items() if served]


def change_text(new: float, old: float) -> str:
    """Such as `-28%`."""
    return f"{new / old - 1:+.0%}".replace("-0%", "+0%") if old else "-"


def _fewer_or_more(new: float, old: float, noun: str) -> str:
    if abs(new - old) <= _SAME * old:
        return f"about as many {noun}"
    if not old:
        return f"more {noun}"
    return f"{abs(new / old - 1):.0%} {'fewer' if new < old else 'more'} {noun}"


def gain_sentence(content_types: Collection[Totals], name: str = "ttld") -> str | None:
    """For those that had an LRU beside them. None if none had."""
    compared = [each for each in content_types if by_lru(each)]
    totals = total_of(compared)
    own, lru = simulated(totals), by_lru(totals)
    if lru is None:
        return None
    if len(compared) < len(content_types):
        name += ", for the content types that have a capacity"
    if (own.hits, own.hit_bytes) == (lru.hits, lru.hit_bytes):
        return f"There is nothing to gain: an LRU of the same capacity serves the same as {name}."
    load = _fewer_or_more(own.origin_requests, lru.origin_requests, "requests")
    if own.request_bytes:
        load += f" and {_fewer_or_more(own.origin_bytes, lru.origin_bytes, 'bytes')}"
    return f"Against an LRU of the same capacity, the origin serves {load} with {name}."


def real_sentences(totals: Totals, content_types: Collection[Figures]) -> list[str]:
    """The proxy's own hit rate, and how to read the simulated ones beside it."""
    real, lru = by_proxy(content_types), by_lru(totals)
    if real is None:
        return []
    sentences = [real_rate_sentence(real, totals.requests)]
    if lru and abs(lru.object_hit_rate - real.object_hit_rate) > _NOTABLE:
        sentences.append(
            f"The simulated LRU has {percent(lru.object_hit_rate)}, so the proxy differs from it: "
            "in size, in starting warm, or in what it may keep and for how long. Judge the gain "
            "by the two simulated caches."
        )
    elif not lru and totals.object_hit_rate > real.object_hit_rate + _NOTABLE:
        sentences.append(
            "The simulation is higher, but it assumes room for every object and that none goes "
            "stale. A target alone never raises the real rate."
        )
    return sentences


def real_rate_sentence(real: Served, requests: int) -> str:
    sentence = f"The proxy's real hit rate in this log is {percent(real.object_hit_rate)}"
    if real.request_bytes:
        sentence += f", and {percent(real.byte_hit_rate)} by bytes"
    if real.requests < requests:
        sentence += f", on the {real.requests:,} of {requests:,} requests that have a cache status"
    return sentence + "."
