"""LRU-K (O'Neil, O'Neil and Weikum, 1993), as a TTL cache whose window just fills it."""

from collections.abc import Sequence

import numpy as np

from ttld.errors import UsageError
from ttld.models.checks import Floats, require_capacities, require_number, require_whole
from ttld.models.estimate import CacheEstimate, Presence, held_size, summarize
from ttld.models.processes import Poisson
from ttld.models.rate_grid import catalogue_size, grids_of, inflow
from ttld.models.roots import time_to_reach
from ttld.models.traffic import TrafficMix

MAX_K = 64


def solve_lru_k(
    traffic: TrafficMix, capacity: float, k: int, *, worths: Sequence[float] | None = None
) -> CacheEstimate:
    """A cache that holds the objects whose `k` latest requests are the most recent.

    `worths` has a factor on the window of each class of traffic: one that is worth twice as much
    needs half the request rate to stay. Requests must be Poisson.
    """
    grids = grids_of(traffic)
    k = require_whole("K", k, 1, MAX_K)
    factors = [require_number("A worth", each, strict=True) for each in worths or [1] * len(grids)]
    if len(factors) != len(grids):
        raise UsageError(f"Give one worth for each of the {len(grids)} classes of traffic.")
    if not all(isinstance(grid.process, Poisson) for grid in grids):
        raise UsageError("LRU-K is modelled under Poisson requests only.")
    require_capacities([capacity], catalogue_size(grids))

    def presences(window: float) -> list[Presence]:
        pairs = zip(grids, factors, strict=True)
        shares = (_at_least(k, grid.rates * window * factor) for grid, factor in pairs)
        return [Presence(share, share) for share in shares]

    window = time_to_reach(
        lambda each: held_size(grids, presences(each)), capacity, capacity / inflow(grids)
    )
    return summarize(grids, presences(window), [window])


def _at_least(count: int, means: Floats) -> Floats:
    """The chance that a Poisson number is `count` or more."""
    means = np.minimum(means, 1e4)
    term, fewer, more = np.exp(-means), np.zeros(len(means)), np.zeros(len(means))
    for number in range(count + 20):
        if number < count:
            fewer += term
        else:
            more += term
        term = term * means / (number + 1)
    # 1 − fewer would lose the tiny chances, which add up over a vast catalogue.
    return np.where(means < 1, more, 1 - fewer)
