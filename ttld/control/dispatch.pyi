from typing import final

from ttld.base.batch import Batch
from ttld.control.ttl_cache import TtlCache

@final
class Dispatcher:
    now_us: int
    """The watermark; -1 before the first request."""
    peak_bytes: tuple[int, int]

    def set_caches(self, caches: tuple[TtlCache, ...]) -> None: ...
    def advance(self, now_us: int) -> None: ...
    def serve(self, batch: Batch, start: int, stop: int) -> None: ...
