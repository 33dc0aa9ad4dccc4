from collections.abc import Mapping, Sequence
from typing import final

from ttld.base.batch import Batch

@final
class PurgeSchedule:
    """Each enforced content type has a lane: its queue, and its record of purges that missed."""

    time_us: int
    """The time of the last request. Set it only to restore, before `import_keys`."""

    @property
    def queued_keys(self) -> int: ...
    @property
    def dropped_keys(self) -> int:
        """Keys left to the proxy: past a limit, or given to `drop`, or failed too often."""

    @property
    def hits_after_purge(self) -> int: ...
    @property
    def has_due_keys(self) -> bool:
        """Whether `take` would return any."""

    def add_lane(self) -> int:
        """The number of a new lane, which is shut."""

    def remove_lane(self, lane: int) -> None:
        """Forget its keys. Call `configure` before the lane's type is given another."""

    def configure(
        self, lanes: Sequence[int | None], max_keys: Sequence[int], max_queue: int
    ) -> None:
        """The lane, if any, and the limit on running timers, of each content type in order."""

    def set_open(self, lane: int, is_open: bool) -> None:
        """A shut lane's keys queue, but are not handed out, and its past purges are not judged."""

    def purges_miss(self, lane: int) -> bool:
        """Whether this lane's purged keys keep logging HIT."""

    def observe(self, batch: Batch) -> float:
        """Take in a processed batch. Returns the longest pause before a request, in seconds."""

    def take(self, count: int) -> list[tuple[int, bytes, tuple[bytes, ...]]]:
        """Up to `count` due keys: hash, text, and Accept-Encodings in the order first seen.

        Each must come back to `confirm`, `retry` or `drop`, which pass over a key that has been
        requested in the meantime.
        """

    def confirm(self, key_hash: int, done_us: int) -> None: ...
    def retry(self, key_hash: int, is_to_blame: bool) -> None: ...
    def drop(self, key_hash: int) -> None: ...
    def export_keys(self, cursor: int, count: int) -> tuple[bytes, int | None]:
        """Up to `count` keys from `cursor` (first 0), and the next cursor, or None at the end.

        A key is, little-endian: its hash (u64), when it falls due (i64 microseconds), its lane,
        its length and its text's length (u16 each), and the text: the key, then each variant's
        Accept-Encoding after a length byte.
        """

    def import_keys(self, chunk: bytes, lanes: Mapping[int, int]) -> None:
        """`lanes` maps the saved lanes that live on. Raises ValueError if the chunk is damaged."""
