from collections.abc import Sequence
from typing import final

from ttld.base.batch import Batch

BINS_PER_OCTAVE: int

@final
class StackDistances:
    def __new__(
        cls,
        cache_of_type: Sequence[int | None],
        max_keys: int,
        overhead_bytes: int,
        block_bytes: int,
    ) -> StackDistances:
        """Content types with one number share a cache. None leaves a type out."""

    def process(self, batch: Batch) -> None: ...
    def counts(self, cache: int) -> tuple[bytes, float, float, float]:
        """The bins, then all requests, their bytes, and the summed sizes of all objects.

        A bin is two doubles: requests, and their bytes. The last one holds first-time requests.
        """
