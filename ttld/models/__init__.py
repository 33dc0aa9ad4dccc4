"""Analytic models of caches: hit rates and sizes from request rates, without a simulation.

    >>> traffic = Traffic.zipf(1000, 0.8)
    >>> round(solve_lru(traffic, 100).hit_rate, 5)
    0.37779

docs/models.md says which model answers which question. Impossible parameters raise `UsageError`,
which is a `ValueError`; a solver that fails raises `ConvergenceError`. Nothing here does I/O, and
SciPy is imported only by the models that need it.
"""

from ttld.models.bounds import characteristic_time_bounds
from ttld.models.checks import ConvergenceError
from ttld.models.estimate import CacheEstimate
from ttld.models.fagin import FaginClass, FaginLimit, fagin_limit
from ttld.models.list_caches import (
    ListCache,
    ListCacheBounds,
    ListCacheEstimate,
    ListCacheWarmUp,
    SynchronousStream,
    bound_list_cache,
    solve_list_cache,
    warm_up_list_cache,
)
from ttld.models.lru import characteristic_time, solve_h_lru, solve_lru
from ttld.models.lru_k import solve_lru_k
from ttld.models.lru_m import solve_lru_m, solve_rand_m
from ttld.models.partition import Partition, best_partition
from ttld.models.processes import Markovian, Poisson, Renewal
from ttld.models.traffic import Traffic, zipf_popularity
from ttld.models.ttl import solve_ttl, ttl_for_hit_rate, ttl_for_mean_size
from ttld.models.warm_up import WarmUp, warm_up_h_lru, warm_up_lru, warm_up_lru_m, warm_up_ttl

__all__ = [
    "CacheEstimate",
    "ConvergenceError",
    "FaginClass",
    "FaginLimit",
    "ListCache",
    "ListCacheBounds",
    "ListCacheEstimate",
    "ListCacheWarmUp",
    "Markovian",
    "Partition",
    "Poisson",
    "Renewal",
    "SynchronousStream",
    "Traffic",
    "WarmUp",
    "best_partition",
    "bound_list_cache",
    "characteristic_time",
    "characteristic_time_bounds",
    "fagin_limit",
    "solve_h_lru",
    "solve_list_cache",
    "solve_lru",
    "solve_lru_k",
    "solve_lru_m",
    "solve_rand_m",
    "solve_ttl",
    "ttl_for_hit_rate",
    "ttl_for_mean_size",
    "warm_up_h_lru",
    "warm_up_list_cache",
    "warm_up_lru",
    "warm_up_lru_m",
    "warm_up_ttl",
    "zipf_popularity",
]
