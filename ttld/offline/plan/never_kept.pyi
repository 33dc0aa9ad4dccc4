from typing import final

from ttld.base.batch import Batch

@final
class NeverKept:
    def __new__(cls, type_count: int, max_keys: int) -> NeverKept:
        """Keys that come after the first `max_keys` are taken to be kept."""

    def process(self, batch: Batch) -> None: ...
    def counts(self, type_position: int) -> tuple[int, int, int]:
        """Repeat requests for what is never kept, their bytes, and requests that found it old."""
