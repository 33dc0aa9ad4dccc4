"""The baselines on arrays of object numbers: the analytic models' independent check."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ttld.errors import UsageError
from ttld.offline.baselines.object_stream import serve_objects
from ttld.offline.baselines.policies import make_cache


class Simulation(NamedTuple):
    """One entry a request."""

    hits: NDArray[np.bool_]
    found_in: NDArray[np.uint8]
    """The list that held the object, counted from 1, or 0. Under h-lru, the last such list."""


def simulate(
    policy: str,
    objects: ArrayLike,
    capacities: Sequence[int],
    *,
    lists: int | None = None,
    virtual_lists: int = 0,
    parents: Sequence[int] | None = None,
    access: ArrayLike | None = None,
    streams: ArrayLike = 0,
    seed: int = 0,
) -> Simulation:
    """Serve `objects` in order, from an empty cache whose capacities count objects.

    `parents` makes the lists a tree. `access[stream, object, list]` is the chance that a request
    moves its object into that list from the list's parent; the first two axes may have length 1.
    `streams` gives each request's stream.
    """
    cache = make_cache(
        policy,
        capacities,
        counts_objects=True,
        lists=lists,
        virtual_lists=virtual_lists,
        parents=parents,
        seed=seed,
    )
    numbers = np.asarray(objects, dtype=np.int64).ravel()
    chances = offsets = b""
    if access is not None:
        table = np.asarray(access, dtype=np.float64)
        if policy == "h-lru" or table.ndim != 3 or table.shape[2] != (lists or len(capacities)):
            raise UsageError("access needs a chance by stream, object and list; h-lru takes none.")
        chances, offsets = table.tobytes(), _offsets(table.shape, streams, numbers).tobytes()
    elif parents is not None and len(set(parents)) < len(parents):
        raise UsageError("A tree needs access, to choose between the children of a list.")
    found_in = np.frombuffer(serve_objects(cache, numbers.tobytes(), chances, offsets), np.uint8)
    return Simulation(found_in > cache.virtual_lists, found_in)


def _offsets(
    shape: tuple[int, ...], streams: ArrayLike, objects: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Where each request's row starts in the flattened table of chances."""
    stream_rows = np.broadcast_to(np.asarray(streams, dtype=np.int64), objects.shape)
    try:
        rows = np.ravel_multi_index(
            (stream_rows * (shape[0] > 1), objects * (shape[1] > 1)), shape[:2]
        )
    except ValueError:
        raise UsageError("access has no row for some request's stream or object.") from None
    return np.asarray(rows * shape[2], dtype=np.int64)
