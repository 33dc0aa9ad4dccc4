"""The TTLs that a plan can name.

They have three digits, so that what is printed is what was predicted, plus the settings' own.
"""

import functools
import math
from bisect import bisect_left, bisect_right

from ttld.base.units import MICROSECONDS
from ttld.config.policies import POLICIES
from ttld.config.settings import LONGEST_TTL_SECONDS, ContentType
from ttld.control.ttl_loop import threshold

PINNED_SHARES = frozenset(policy.pinned_share for policy in POLICIES.values())
_THREE_DIGITS_US = [
    *range(100),
    *(digits * 10**power for power in range(13) for digits in range(100, 1000)),
]
# A table of all pairs of TTLs must stay small, and little happens within a millisecond.
_COARSE_FROM_US, _COARSE_RATIO, _COARSEST_RATIO = 1000, 1.015, 1.25


def whole_microseconds(seconds: float) -> int:
    """As the controller holds a TTL: rounded up, but not for the error in a number like 0.1."""
    return math.ceil(seconds * (MICROSECONDS * (1 - 1e-15)))


class TtlGrid:
    """`fine` serves d-TTL and the pinned shares; `coarse`, a part of it, serves every share."""

    def __init__(self, min_ttl_seconds: float, max_ttl_seconds: float, *named: float) -> None:
        self._max_ttl_seconds = max_ttl_seconds
        self._filter_positions: dict[float, list[int]] = {}
        self.min_us = whole_microseconds(min_ttl_seconds)
        self.max_us = whole_microseconds(max_ttl_seconds)
        fine = {*_THREE_DIGITS_US, self.min_us, self.max_us, *map(whole_microseconds, named)}
        self.fine = sorted(ttl for ttl in fine if ttl <= LONGEST_TTL_SECONDS * MICROSECONDS)
        self.coarse = [0]
        for ttl_us in self.fine[1 : bisect_right(self.fine, self.max_us)]:
            ratio = _COARSE_RATIO if ttl_us >= _COARSE_FROM_US else _COARSEST_RATIO
            if ttl_us >= self.coarse[-1] * ratio or ttl_us in (self.min_us, self.max_us):
                self.coarse.append(ttl_us)

    def ttls_for(self, share: float) -> list[int]:
        return self.fine if share in PINNED_SHARES else self.coarse

    def is_lifted(self, ttl_us: int) -> bool:
        """Whether the TTL is so near `max_ttl` that the loop lifts the filter and s-TTL's scale."""
        return threshold(0, ttl_us / MICROSECONDS, self._max_ttl_seconds) > 0

    def filter_ttl_us(self, share: float, ttl_us: int) -> int:
        """The filter TTL that goes with a TTL, rounded down to the share's grid."""
        lifted = threshold(share, ttl_us / MICROSECONDS, self._max_ttl_seconds)
        ttls_us = self.ttls_for(share)
        return ttls_us[bisect_right(ttls_us, round(lifted * ttl_us)) - 1]

    def position_of(self, ttl_us: int) -> int:
        """In `fine`; of the next longer TTL, if it does not hold this one."""
        return bisect_left(self.fine, ttl_us)

    def filter_positions(self, share: float) -> list[int]:
        """For each TTL of `fine`, the position of its filter TTL."""
        if share not in self._filter_positions:
            filter_ttls_us = (self.filter_ttl_us(share, ttl_us) for ttl_us in self.fine)
            self._filter_positions[share] = list(map(self.position_of, filter_ttls_us))
        return self._filter_positions[share]


_shared_grid = functools.lru_cache(maxsize=16)(TtlGrid)


def grid_for(settings: ContentType) -> TtlGrid:
    """Most content types have the same limits, and then share one grid."""
    named = settings.ttl or 0, settings.filter_ttl or 0, LONGEST_TTL_SECONDS
    return _shared_grid(settings.min_ttl, settings.max_ttl, *named)
