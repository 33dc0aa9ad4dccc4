"""TTL caches, with and without a filter. These results are exact, not approximations."""

import numpy as np

from ttld.config.settings import Metric, Timer
from ttld.errors import UsageError
from ttld.models.chains import times_matrix
from ttld.models.checks import require_capacities, require_number
from ttld.models.estimate import CacheEstimate, Presence, held_size, summarize
from ttld.models.processes import Markovian, Poisson
from ttld.models.rate_grid import RateGrid, average, catalogue_size, grids_of, inflow
from ttld.models.roots import time_to_reach
from ttld.models.traffic import TrafficMix

_LONGEST_TTL_SECONDS = 1e30


def solve_ttl(
    traffic: TrafficMix,
    ttl_seconds: float,
    filter_ttl_seconds: float | None = None,
    *,
    timer: Timer = "sliding",
) -> CacheEstimate:
    """A cache that holds each object for a TTL after its last request.

    With `filter_ttl_seconds` it is f-TTL: an object gets the full TTL only if its previous request
    is more recent than that TTL. With `timer="fixed"` only a miss starts the timer.
    """
    ttl, filter_ttl = require_ttls(ttl_seconds, filter_ttl_seconds)
    grids = grids_of(traffic)
    return summarize(grids, [_presence(grid, ttl, filter_ttl, timer) for grid in grids], [ttl])


def ttl_for_hit_rate(
    traffic: TrafficMix,
    hit_rate: float,
    *,
    filter_share: float = 1.0,
    metric: Metric = "object",
    timer: Timer = "sliding",
) -> float:
    """The TTL, in seconds, that gives `hit_rate` when the filter TTL is `filter_share` of it."""
    hit_rate = require_number("The hit rate", hit_rate, 0, 1, strict=True)
    filter_share = require_number("The filter share", filter_share, 0, 1)
    if metric not in ("object", "byte"):
        raise UsageError(f"The metric must be 'object' or 'byte'; got {metric!r}.")
    grids = grids_of(traffic)
    weights = [grid.requests if metric == "object" else grid.requested_sizes for grid in grids]
    ceiling = average(weights, [np.full(len(grid.rates), grid.traffic.repeats) for grid in grids])
    if hit_rate >= ceiling - 1e-12:
        raise UsageError(
            f"No TTL gives a hit rate of {hit_rate:g} on this traffic. Stay below {ceiling:.6g}."
        )

    def reached(ttl: float) -> float:
        presences = (_presence(grid, ttl, filter_share * ttl, timer) for grid in grids)
        return average(weights, [each.at_request for each in presences])

    return time_to_reach(reached, hit_rate, 1 / max(grid.rates.max() for grid in grids))


def ttl_for_mean_size(traffic: TrafficMix, mean_size: float, *, filter_share: float = 1.0) -> float:
    """The TTL, in seconds, that holds `mean_size`. With no filter, Che's characteristic time."""
    filter_share = require_number("The filter share", filter_share, 0, 1)
    grids = grids_of(traffic)
    # Without a filter TTL, an object that never comes back is never held.
    held = [grid for grid in grids if grid.traffic.repeats or filter_share > 0]
    require_capacities([mean_size], catalogue_size(held))

    def size_at(ttl: float) -> float:
        return held_size(held, [_presence(g, ttl, filter_share * ttl, "sliding") for g in held])

    return time_to_reach(size_at, mean_size, mean_size / inflow(held))


def require_ttls(ttl_seconds: float, filter_ttl_seconds: float | None) -> tuple[float, float]:
    ttl = require_number("The TTL", ttl_seconds, 0, _LONGEST_TTL_SECONDS)
    if filter_ttl_seconds is None:
        return ttl, ttl
    return ttl, require_number("The filter TTL", filter_ttl_seconds, 0, ttl)


def _presence(grid: RateGrid, ttl: float, filter_ttl: float, timer: Timer) -> Presence:
    if timer == "fixed":
        return _fixed_timer_presence(grid, ttl, filter_ttl)
    if timer != "sliding":
        raise UsageError(f"The timer must be 'sliding' or 'fixed'; got {timer!r}.")
    process, long, short = grid.process, grid.rates * ttl, grid.rates * filter_ttl
    if isinstance(process, Markovian):
        long_stay, short_stay = process.silence(long)[1], process.silence(short)[1]
        remembered = process.phases_after_request @ long_stay @ process.d1
        forgotten = process.phases_after_request - remembered
        held = times_matrix(remembered, long_stay) + times_matrix(forgotten, short_stay)
        return Presence(held @ process.d1.sum(axis=1), held.sum(axis=1))
    remembered = process.gap_cdf(long)
    return Presence(
        remembered**2 + (1 - remembered) * process.gap_cdf(short),
        remembered * process.age_cdf(long) + (1 - remembered) * process.age_cdf(short),
    )


def _fixed_timer_presence(grid: RateGrid, ttl: float, filter_ttl: float) -> Presence:
    """A cycle is a miss, a stay, and perhaps a virtual hit with a second, full stay."""
    if not isinstance(grid.process, Poisson):
        raise UsageError("A fixed timer is modelled under Poisson requests only.")
    comes_back = -np.expm1(-grid.rates * (ttl - filter_ttl))
    hits = grid.rates * (filter_ttl + comes_back * ttl)
    share = hits / (hits + 1 + comes_back)
    return Presence(share, share)
