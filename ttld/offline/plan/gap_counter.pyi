from typing import final

from ttld.base.batch import Batch
from ttld.offline.plan.gap_table import GapTable

@final
class GapCounter:
    def __new__(cls, table: GapTable, max_keys: int, scaled_limit_us: int = 0) -> GapCounter:
        """With `scaled_limit_us`, TTLs are scaled as by s-TTL, up to that limit."""

    @property
    def requests(self) -> int: ...
    @property
    def first_requests(self) -> int: ...
    @property
    def first_request_bytes(self) -> float: ...
    @property
    def last_exact_bin(self) -> int:
        """The position of the longest TTL that no dropped key could have mattered to."""

    def process(self, batch: Batch) -> None:
        """Count all of the batch's requests, whatever their content type."""

    def finish(self, end_us: int) -> None:
        """Count the stays that the end of the log cuts short, and free the keys."""

    def popularity_cells(self) -> bytes:
        """Keys grouped by number of requests. Three doubles a group: requests, keys, bytes."""
