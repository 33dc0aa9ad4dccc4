"""Named workloads."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ttld.base.text import printable, suggest
from ttld.errors import UsageError
from ttld.workloads.workload import Workload

# Basu et al., section 6.1.
CDN_REQUESTS = 504_000_000
_ONCE_SHARE = 0.7
_TOP_OBJECTS, _TOP_REQUESTS = 0.01, 0.8

_BURST_SHARE = 0.1
_FITTED_REQUESTS = (15_000, 10**12)


class _Expected(NamedTuple):
    requests: float
    one_hit_requests: float
    top_requests: float


def _expect(objects: float, zipf: float, last_rank_requests: float) -> _Expected:
    """A catalogue's traffic, with as many one-hit objects as make 70% of all objects one-offs."""
    groups = []
    first = 1
    while first <= objects:
        count = min(1 + first // 10, math.floor(objects) + 1 - first)
        middle = first + (count - 1) / 2
        groups.append((count, last_rank_requests * (objects / middle) ** zipf))
        first += count
    seen = sum(count * -math.expm1(-mean) for count, mean in groups)
    # The bursts that follow one request are Poisson in number too.
    once = sum(count * mean * math.exp(-mean - _BURST_SHARE) for count, mean in groups)
    distinct = (seen - once) / (1 - _ONCE_SHARE)
    requests = top_requests = 0.0
    top_left = _TOP_OBJECTS * distinct
    for count, mean in groups:
        requests += count * mean / (1 - _BURST_SHARE)
        top_requests += max(0, min(count, top_left)) * mean / (1 - _BURST_SHARE)
        top_left -= count
    return _Expected(requests + distinct - seen, distinct - seen, top_requests)


def _bisect(is_past: Callable[[float], bool], low: float, high: float) -> float:
    for _ in range(13):
        middle = (low + high) / 2
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return (low + high) / 2


def _cdn(requests: float) -> Workload:
    """No one catalogue has the paper's two properties at every length, so it is fitted."""
    requests = min(max(requests, _FITTED_REQUESTS[0]), _FITTED_REQUESTS[1])
    # This gives the paper's 25 million objects at its length. A short log needs a longer tail.
    last_rank_requests = 0.42 * math.log10(requests / 1000)

    def objects_for(zipf: float) -> float:
        def is_too_many(power: float) -> bool:
            return _expect(math.exp(power), zipf, last_rank_requests).requests > requests

        return math.exp(_bisect(is_too_many, math.log(requests / 1000), math.log(requests)))

    def is_too_steep(zipf: float) -> bool:
        expected = _expect(objects_for(zipf), zipf, last_rank_requests)
        return expected.top_requests > _TOP_REQUESTS * expected.requests

    zipf = _bisect(is_too_steep, 0.8, 2.0)
    objects = objects_for(zipf)
    expected = _expect(objects, zipf, last_rank_requests)
    return Workload(
        objects=round(objects),
        zipf=round(zipf, 4),
        one_hit_share=round(expected.one_hit_requests / expected.requests, 5),
        burst_share=_BURST_SHARE,
        day_cycle=0.7,
        flash_crowds=2,
    )


PRESETS: dict[str, Callable[[float], Workload]] = {
    "cdn": _cdn,
    "zipf": lambda requests: Workload(),
}


def preset(name: str, requests: float = CDN_REQUESTS) -> Workload:
    """The workload with this name, for a log of about so many requests."""
    if name not in PRESETS:
        raise UsageError(f"There is no preset '{printable(name, 40)}'. {suggest(name, PRESETS)}")
    return PRESETS[name](requests)
