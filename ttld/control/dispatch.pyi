from ttld.base.batch import Batch
from ttld.control.ttl_cache import TtlCache

def serve_batch(
    caches: tuple[TtlCache, ...], batch: Batch, start: int, stop: int, now_us: int
) -> int:
    """Serve `batch[start:stop]`, no request before `now_us`, and return the new watermark."""

def advance_caches(caches: tuple[TtlCache, ...], now_us: int) -> None: ...
