"""Caches bounded by a capacity instead of a TTL, to set beside ttld's loops."""

from ttld.offline.baselines.baseline import Baseline
from ttld.offline.baselines.flags import (
    CAPACITY_HELP,
    LISTS_HELP,
    VIRTUAL_LISTS_HELP,
    make_baseline,
)
from ttld.offline.baselines.policies import BASELINES, TAKES_LISTS, TAKES_VIRTUAL_LISTS

__all__ = [
    "BASELINES",
    "CAPACITY_HELP",
    "LISTS_HELP",
    "TAKES_LISTS",
    "TAKES_VIRTUAL_LISTS",
    "VIRTUAL_LISTS_HELP",
    "Baseline",
    "make_baseline",
]
