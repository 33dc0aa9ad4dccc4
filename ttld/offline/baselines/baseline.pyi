from collections.abc import Sequence
from typing import final

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control.figures import Figures, Totals
from ttld.offline.baselines.caches import Cache

@final
class Baseline:
    def __new__(
        cls,
        policy: str,
        content_types: Sequence[ContentType],
        caches: Sequence[Cache],
        *,
        warns: bool = True,
    ) -> Baseline:
        """With `warns`, it says once if most objects are too large for their cache."""

    @property
    def time_us(self) -> int: ...
    def process(self, batch: Batch, start: int = 0, stop: int | None = None) -> None:
        """Serve these requests, and write each one's `outcome` into the batch."""

    def advance(self, time_us: int) -> None: ...
    def total(self) -> Totals: ...
    def figures(self) -> dict[str, Figures]: ...
