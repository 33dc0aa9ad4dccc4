from typing import final

from ttld.enforce.purge_store import PurgeStore

@final
class PurgeSchedule:
    def __new__(cls, store: PurgeStore) -> PurgeSchedule: ...
    @property
    def absent_in_a_row(self) -> int: ...
    @property
    def has_purged(self) -> bool: ...
    @property
    def has_work(self) -> bool:
        """Whether to call `take`. That may still return no key, as its time is bounded."""

    def open(self, lane: int, after_pause: bool = False) -> None:
        """The keys that queued up in a pause leave only as fast as new objects come in."""

    def shut(self, lane: int) -> None:
        """A shut lane's keys queue, but are not handed out."""

    def note_gap(self, lane: int, end_us: int) -> None:
        """Lines up to this time may be lost, so each key waits for its own TTL from then."""

    def note_endpoint_is_back(self) -> None:
        """The evictions that queued up meanwhile are a backlog."""

    def take(self, count: int) -> list[tuple[int, bytes, tuple[bytes, ...], bytes]]:
        """Up to `count` due keys: hash, text, Accept-Encodings in the order first seen, and zone.

        Each must come back to `confirm`, `retry` or `drop`, which pass over a key that has been
        requested in the meantime.
        """

    def confirm(self, key_hash: int, done_us: int, was_absent: bool = False) -> None: ...
    def retry(self, key_hash: int, is_to_blame: bool) -> None: ...
    def drop(self, key_hash: int) -> None: ...
    def take_unpurged(self) -> list[int]:
        """The hash of each evicted key that could not be purged, since the last call."""
