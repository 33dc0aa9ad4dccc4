from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias, final

from typing_extensions import Buffer

SECRET_BYTES: int
PROCESS_SECRET: bytes
MAX_SIZE_BYTES: int
MAX_TIME_SECONDS: int

_CacheState: TypeAlias = Literal[
    "hit", "miss", "expired", "revalidated", "stale", "updating", "bypass", "pass"
]
CACHE_STATES: tuple[_CacheState | None, ...]

class Row(NamedTuple):
    """One request as Python objects, for display and tests. `batch.pxd` explains the fields."""

    time_us: int
    key: bytes
    size_bytes: int
    sent_bytes: int | None
    content_type: int
    proxy_hit: bool | None
    size_is_partial: bool
    encoding: bytes
    vary: bytes
    key_hash: int
    sample_hash: int
    outcome: Literal["miss", "virtual_hit", "hit"]
    expires_us: int
    status: int
    cache_state: _CacheState | None
    duration_ms: int
    logged_us: int
    zone: bytes
    host: bytes
    host_hash: int
    zone_hash: int
    variant_hash: int
    stored: bool | None
    fresh_ms: int
    is_unlearned: bool
    position: int

@final
class Batch:
    @property
    def secret(self) -> bytes: ...
    @property
    def keep_text(self) -> bool: ...
    @property
    def uncounted(self) -> Batch:
        """Requests that were skipped for their status or as a bypass, each with its `position`."""

    read_with_types: int

    def __new__(
        cls, secret: bytes | None = None, keep_text: bool = False, with_uncounted: bool = True
    ) -> Batch: ...
    def __len__(self) -> int: ...
    def __getitem__(self, position: int, /) -> Row: ...
    def __iter__(self) -> Iterator[Row]: ...
    def append(
        self,
        time_seconds: float,
        key: bytes,
        size_bytes: int = 0,
        *,
        sent_bytes: int | None = None,
        content_type: int = 0,
        proxy_hit: bool | None = None,
        size_is_partial: bool = False,
        encoding: bytes = b"",
        vary: bytes = b"",
        status: int = 200,
        cache_state: _CacheState | None = None,
        duration_ms: int = 0,
        logged_seconds: float | None = None,
        zone: bytes = b"",
        host: bytes = b"",
        stored: bool | None = None,
        fresh_ms: int = 0,
        is_unlearned: bool = False,
        counted: bool = True,
    ) -> None:
        """A request that is not `counted` goes to `uncounted`, after the requests so far."""

    def append_eviction(self, position: int, key_hash: int) -> None: ...
    def eviction_list(self) -> list[tuple[int, int]]:
        """Each eviction's position and key hash."""

    def extend(
        self, times_seconds: Buffer, object_ids: Buffer, sizes_bytes: Buffer, content_type: int = 0
    ) -> None:
        """Append requests from a float64 array and two int64 arrays."""

    def clear(self) -> None: ...
    def copy(self) -> Batch:
        """A batch of the same requests that takes no more memory than they need."""

    def position_at(self, time_us: int) -> int:
        """How many requests lie before `time_us`."""
