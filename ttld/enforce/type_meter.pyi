from typing import final

from ttld.enforce.early_evictions import EarlyEvictions

@final
class TypeMeter:
    counts_bytes: bool
    target: float
    """0 for none."""
    ttl_seconds: float
    is_waiting: bool
    """Whether it is to be reviewed as time passes, even without a line of its own."""
    early_evictions: EarlyEvictions | None

    @property
    def requests(self) -> int:
        """Those with a cache status, from origins that work."""

    @property
    def hit_rate(self) -> float | None:
        """Recent, and of the origins that work. One that is down shows only its hits."""

    @property
    def hit_rate_with_errors(self) -> float | None: ...
    @property
    def standard_error(self) -> float:
        """Of `hit_rate`, if that is near the target."""

    @property
    def is_in_surge(self) -> bool: ...
    @property
    def some_purges_miss(self) -> bool: ...
    @property
    def most_purges_miss(self) -> bool: ...
    def remember(self, requests: float) -> None:
        """Set the memory of the recent rates."""

    def take_was_calm(self) -> bool:
        """Whether some request since the last call came with no sign of a surge."""

    def restart(self, logged_us: int) -> None:
        """Purging starts or pauses. Purges from before this time are not judged."""

    def forget_rates(self) -> None: ...
