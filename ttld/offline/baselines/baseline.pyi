from collections.abc import Sequence
from typing import final

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control.figures import Figures
from ttld.offline.baselines.caches import Cache

@final
class Baseline:
    def __new__(
        cls, policy: str, content_types: Sequence[ContentType], caches: Sequence[Cache]
    ) -> Baseline: ...
    @property
    def time_us(self) -> int: ...
    def process(self, batch: Batch, start: int = 0, stop: int | None = None) -> None:
        """Serve these requests, and write each one's `outcome` into the batch."""

    def advance(self, time_us: int) -> None: ...
    def figures(self) -> dict[str, Figures]: ...
