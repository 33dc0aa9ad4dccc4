"""Names the setting that makes the proxy evict objects which ttld wants it to keep.

Where the proxy has less room than ttld was told, the simulated cache shrinks to what it has.
"""

import math
from collections.abc import Sequence

from ttld.base.units import MICROSECONDS, format_duration, format_size
from ttld.config.spaces import Space
from ttld.control.figures import SpaceFigures
from ttld.enforce.early_evictions import EarlyEvictions
from ttld.enforce.health import Problem
from ttld.enforce.purge_store import PurgeStore

# nginx's cache manager may sleep for 10 s. Over one such sleep, `max_size` looks like `inactive`.
RUN_SECONDS = {"nginx": 11, "varnish": 2}
SERIOUS_LOST_SHARE = 0.3
LEAST_LOST_RETURNS = 0.002
CLEARING_RETURNS = 20_000
MOST_EXTRA_HEADROOM = 0.75


class EvictionCause:
    """Judges in runs. A restart or a flush loses objects once, so a cause takes two in a row."""

    def __init__(self, space: Space, proxy: str) -> None:
        self.counts = EarlyEvictions()
        self.problem: Problem | None = None
        self.extra_headroom = 0.0
        """A share of the capacity."""
        self._share_before_shrinking = math.inf
        self._space = space
        self._proxy = proxy
        self._suspected_us: int | None = None

    def start_over(self, time_us: int) -> None:
        """While purges are paused the proxy has to evict, and that is nobody's mistake."""
        self.counts.restart(time_us)
        self._suspected_us = None

    def review(self, store: PurgeStore, lanes: Sequence[int], figures: SpaceFigures) -> None:
        counts = self.counts
        run_us = store.time_us - counts.first_loss_us
        if counts.has_full_run and run_us >= RUN_SECONDS.get(self._proxy, 0) * MICROSECONDS:
            lost_share = counts.lost_share(store, lanes)
        elif not counts.has_full_run and counts.returns >= CLEARING_RETURNS:
            lost_share = 0
        else:
            return
        found = self._cause(lost_share) if counts.has_full_run else None
        if found is None:
            self._suspected_us = None
            # Headroom hides the losses, but the setting is still wrong.
            self.problem = self.problem if self.extra_headroom else None
        elif self._suspected_us is None:
            self._suspected_us = store.time_us
        else:
            if self.problem is None or self.problem.kind != found.kind:
                self.problem = found
            if found.kind == "capacity_too_high":
                self._make_room(lost_share, figures)
                self._suspected_us = store.time_us
        counts.restart(self._suspected_us or counts.since_us)

    def _make_room(self, lost_share: float, figures: SpaceFigures) -> None:
        if lost_share > 0.9 * self._share_before_shrinking:
            # It did not help, so the objects go for another reason. Do not try again.
            self.extra_headroom = self._share_before_shrinking = 0
            return
        room_bytes = figures.capacity_bytes - figures.headroom_bytes
        missing_bytes = room_bytes - figures.size_bytes * (1 - lost_share)
        self._share_before_shrinking = lost_share
        self.extra_headroom = min(
            self.extra_headroom + missing_bytes / figures.capacity_bytes, MOST_EXTRA_HEADROOM
        )

    def _cause(self, lost_share: float) -> Problem | None:
        counts, space = self.counts, self._space
        idle_seconds = counts.idle_limit_seconds() if self._proxy == "nginx" else None
        if idle_seconds and counts.losses >= LEAST_LOST_RETURNS * counts.returns:
            return Problem(
                "short_inactive",
                f"nginx drops objects of the space {space.name} after about "
                f"{format_duration(round(idle_seconds))} without a request. Raise `inactive` in "
                "its proxy_cache_path to several days. If it is that long already, `keys_zone` is "
                "full: enlarge it.",
            )
        if lost_share < SERIOUS_LOST_SHARE:
            return None
        cure = (
            "Lower `capacity` to nginx's `max_size`. If they are equal, the disk has reached "
            "`min_free`, or `keys_zone` is full."
            if self._proxy == "nginx"
            else "Lower `capacity` to the size of Varnish's storage."
        )
        return Problem(
            "capacity_too_high",
            f"The proxy evicts by itself, and has lost about {lost_share:.0%} of the bytes that "
            f"ttld keeps in the space {space.name} of {format_size(space.capacity_bytes)}. {cure}",
        )
