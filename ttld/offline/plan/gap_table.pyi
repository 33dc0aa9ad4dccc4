from collections.abc import Sequence
from typing import final

@final
class GapTable:
    """Cells are four doubles: hits, hit bytes, bytes of full stays and byte-µs of cut stays."""

    def __new__(
        cls,
        ttls_us: Sequence[int],
        filter_curves: Sequence[Sequence[int]],
        pair_positions: Sequence[int],
    ) -> GapTable:
        """`ttls_us` rises from 0. The other two arguments hold rising positions in it."""

    def remembered_cells(self) -> bytes:
        """Steps, a cell for each TTL, of the stays that were given the full TTL."""

    def request_bytes_steps(self) -> bytes:
        """Steps, a double for each TTL. A line that logs no bytes counts its remembered size."""

    def curve_cells(self, curve: int) -> bytes:
        """Steps, a cell for each TTL, of the stays that were given this curve's filter TTL."""

    def pair_cells(self) -> bytes:
        """Plain sums of all stays: a row for each gap before, a column for each length."""
