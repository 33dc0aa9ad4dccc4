"""How each proxy counts an object against its limit, and when it evicts by itself."""

from typing import NamedTuple

from ttld.config.spaces import Storage


class StorageModel(NamedTuple):
    overhead_bytes: int = 0
    """Beside the body: the key, the headers and the proxy's own record."""
    block_bytes: int = 1
    """A power of two that each object is rounded up to."""
    least_headroom: float = 0.0
    most_headroom: float = 0.0
    """The share of the capacity that is kept free for what arrives while a purge is under way."""
    check_seconds: float = 0.0
    """How often the proxy looks at its size. With 0 it evicts the moment that it needs room."""

    @property
    def is_proxy(self) -> bool:
        return self.overhead_bytes > 0


# Measured with a file server's 270 bytes of headers and a key of 40 bytes, and rounded up.
# tests/integration/twins/test_overhead.py repeats the measurement.
#   nginx 1.22:   343 bytes, the key and the headers: 650 to 690, whatever the body's size.
#   Varnish 7.1:  about 100 bytes and the headers: 340 to 420, with or without Content-Length.
# Longer headers come out of the headroom.
STORAGE_MODELS: dict[Storage, StorageModel] = {
    "plain": StorageModel(),
    "nginx": StorageModel(700, 4096, 0.02, 0.05, check_seconds=10),
    "varnish": StorageModel(400, 1, 0.02, 0.08),
}
