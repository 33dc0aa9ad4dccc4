from collections.abc import Sequence
from typing import final

from ttld.base.batch import Batch
from ttld.enforce.purge_store import PurgeStore
from ttld.enforce.type_meter import TypeMeter

@final
class LogWatcher:
    def __new__(cls, store: PurgeStore) -> LogWatcher: ...
    @property
    def logged_us(self) -> int:
        """The last request's time by its sender's clock."""

    @property
    def has_cache_status(self) -> bool: ...
    @property
    def hits_after_purge(self) -> int: ...
    @property
    def survivor_share(self) -> float:
        """Of the purged keys that came back lately, the share that was still cached."""

    @property
    def origin_errors(self) -> int: ...
    @property
    def error_rate(self) -> float: ...
    def configure(self, meters: Sequence[TypeMeter | None]) -> None:
        """One for each content type in order, or None where the store has no lane for it."""

    def screen(self, batch: Batch) -> None: ...
    def follow(self, batch: Batch) -> float:
        """Returns the longest pause before a request, in seconds."""

    def types_to_review(self) -> list[int]:
        """The positions of those that have had enough lines or time since they were last named."""
