"""Each key's request rate, counted in one pass over a log."""

from collections.abc import Iterable

import numpy as np

from ttld.base.batch import Batch
from ttld.base.units import MICROSECONDS
from ttld.config.policies import PLAIN
from ttld.config.settings import ContentType
from ttld.errors import TtldError, UsageError
from ttld.models import Traffic
from ttld.offline.plan.histogram import GapHistogram
from ttld.solver.grid import grid_for


def measure_traffic(batches: Iterable[Batch], *, in_bytes: bool) -> Traffic:
    """Keys with about the same number of requests share an entry."""
    settings = ContentType(policy=PLAIN.name)
    counter = GapHistogram(settings, grid_for(settings), [], scaled=False).counter
    start_us, end_us = None, 0
    for batch in filter(len, batches):
        start_us = batch[0].time_us if start_us is None else start_us
        end_us = batch[-1].time_us
        counter.process(batch)
        if counter.first_requests > settings.max_keys:
            raise TtldError(
                f"The log has over {settings.max_keys:,} keys, which is the limit for a model. "
                "Give a part of it, or simulate the cache with `ttld replay`."
            )
    counter.finish(end_us)
    groups = np.frombuffer(counter.popularity_cells()).reshape(-1, 3)[::-1]
    requests, keys, size_bytes = groups[groups[:, 1] > 0].T
    if in_bytes and not size_bytes.any():
        raise UsageError("The log gives no sizes. Give --capacity as a number of objects.")
    # A log that is all in one instant still has a popularity.
    span_seconds = (end_us - (start_us or 0)) / MICROSECONDS or 1.0
    sizes = size_bytes / keys if in_bytes else 1
    return Traffic(requests / keys / span_seconds, sizes=sizes, counts=keys)
