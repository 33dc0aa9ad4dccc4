from typing import final

from typing_extensions import Buffer

from ttld.config.settings import ContentType
from ttld.control.capacity.space import SharedSpace
from ttld.control.figures import Figures, Start, Status, TtlTable
from ttld.control.learning.tenant import Tenant
from ttld.control.saved import CacheState

@final
class TtlCache:
    learns_from_proxy: bool
    """A simulated hit then counts for the loop only if the proxy did not log a miss."""

    def __new__(cls, settings: ContentType, model_start: Start | None = None) -> TtlCache: ...
    @property
    def settings(self) -> ContentType: ...
    @property
    def ttl_seconds(self) -> float: ...
    @property
    def mean_pause_seconds(self) -> float: ...
    @property
    def has_reached_target(self) -> bool:
        """Whether the loop's hit rate over its last window is at or above the target."""

    @property
    def status(self) -> Status: ...
    @property
    def space(self) -> SharedSpace | None: ...
    @property
    def tenant(self) -> Tenant | None: ...
    @property
    def peak_bytes(self) -> tuple[int, int]: ...
    def move_to(self, space: SharedSpace | None) -> None: ...
    def ttl_table(self) -> TtlTable | None:
        """None unless the type runs l-TTL."""

    def clear_debt(self) -> None: ...
    def mark_loop(self) -> None: ...
    def rewind_loop(self) -> None:
        """Forget what the loop has learned since its mark. A reload removes the mark."""

    def configure(self, settings: ContentType) -> None: ...
    def figures(self) -> Figures: ...
    def save(self) -> CacheState: ...
    def restore(self, saved: CacheState, now_us: int) -> None: ...
    def export_keys(self, cursor: int, count: int) -> tuple[bytes, int | None]:
        """Up to `count` keys from `cursor` (first 0), and the next cursor, or None at the end.

        A key is 36 bytes, little-endian: its hash (u64), when it expires and when it is forgotten
        (i64 microseconds), its size (i64) and its request's number (u32).
        """

    def import_keys(self, records: Buffer) -> None:
        """Take a chunk from `export_keys`, after `restore`. Raises ValueError if it is damaged."""
