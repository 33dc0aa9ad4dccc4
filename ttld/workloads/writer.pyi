from collections.abc import Sequence
from typing import final

from ttld.base.batch import Batch
from ttld.workloads.source import RequestSource

@final
class LineWriter:
    def __new__(cls, pieces_by_kind: Sequence[Sequence[str]], clf_time: bool) -> LineWriter:
        """Each kind's four pieces of text surround the time, the object's number and its size."""

    def write(self, source: RequestSource) -> bytes: ...

def fill_batch(
    batch: Batch,
    source: RequestSource,
    path_ends: Sequence[tuple[str, str]],
    content_types: Sequence[int],
) -> None:
    """Append the requests that `source` holds. Both sequences have an item for each kind."""
