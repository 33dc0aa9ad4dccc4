"""Che's approximation: the TTL that would do if each key's requests were a Poisson process."""

from bisect import bisect_left

import numpy as np
from msgspec import Struct

from ttld.base.units import MICROSECONDS
from ttld.config.settings import ContentType
from ttld.models import Traffic, solve_ttl, ttl_for_hit_rate
from ttld.solver.predictor import Predictor


class CheEstimate(Struct, frozen=True, kw_only=True):
    ttl_seconds: float
    estimated_mean_size_bytes: float
    # What that TTL really gives on the log, unless `max_keys` hid it.
    object_hit_rate: float | None = None
    byte_hit_rate: float | None = None
    mean_size_bytes: float | None = None


def estimate_che(
    popularity_cells: bytes,
    span_us: int,
    settings: ContentType,
    hit_rate: float,
    predictor: Predictor,
) -> CheEstimate | None:
    """None where the log has no request rates, or no sizes for a byte target."""
    groups = np.frombuffer(popularity_cells).reshape(-1, 3)
    requests, keys, size_bytes = groups[groups[:, 1] > 0].T
    has_sizes = bool(size_bytes.any())
    if not (span_us and len(keys)) or hit_rate > 1 - 1e-9:
        return None
    if settings.metric == "byte" and not has_sizes:
        return None
    rates = requests / keys / (span_us / MICROSECONDS)
    traffic = Traffic(rates, sizes=size_bytes / keys if has_sizes else 1, counts=keys)
    ttl_seconds = ttl_for_hit_rate(traffic, hit_rate, metric=settings.metric, timer=settings.timer)
    ttls_us = predictor.grid.fine
    ttl_us = ttls_us[min(bisect_left(ttls_us, ttl_seconds * MICROSECONDS), len(ttls_us) - 1)]
    estimated_bytes = solve_ttl(traffic, ttl_seconds, timer=settings.timer).mean_size * has_sizes
    real = predictor.predict(ttl_us, ttl_us) if ttl_us <= predictor.known_us else None
    return CheEstimate(
        ttl_seconds=ttl_us / MICROSECONDS,
        estimated_mean_size_bytes=estimated_bytes,
        object_hit_rate=real.object_hit_rate if real else None,
        byte_hit_rate=real.byte_hit_rate if real else None,
        mean_size_bytes=real.mean_size_bytes if real else None,
    )
