from collections.abc import Iterator
from typing import Literal, NamedTuple, final

from typing_extensions import Buffer

SECRET_BYTES: int
PROCESS_SECRET: bytes
MAX_SIZE_BYTES: int
MAX_TIME_SECONDS: int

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

@final
class Batch:
    @property
    def secret(self) -> bytes: ...
    @property
    def keep_text(self) -> bool: ...
    def __new__(cls, secret: bytes | None = None, keep_text: bool = False) -> Batch: ...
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
    ) -> None: ...
    def extend(
        self, times_seconds: Buffer, object_ids: Buffer, sizes_bytes: Buffer, content_type: int = 0
    ) -> None:
        """Append requests from a float64 array and two int64 arrays."""

    def clear(self) -> None: ...
    def copy(self) -> Batch:
        """A batch of the same requests that takes no more memory than they need."""

    def position_at(self, time_us: int) -> int:
        """How many requests lie before `time_us`."""
