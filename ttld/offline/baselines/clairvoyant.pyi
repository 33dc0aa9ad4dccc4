from collections.abc import Sequence
from typing import final

from ttld.base.batch import Batch
from ttld.config.settings import ContentType

@final
class ClairvoyantBound:
    def __new__(cls, content_types: Sequence[ContentType]) -> ClairvoyantBound: ...
    def process(self, batch: Batch) -> None: ...
    def mean_size_bytes(self, type_position: int, hit_rate: float) -> float | None:
        """The least mean size for `hit_rate` in the type's metric. None if it is out of reach."""
