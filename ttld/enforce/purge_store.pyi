from collections.abc import Sequence
from typing import final

from ttld.enforce.origins import Origins

@final
class PurgeStore:
    """Each enforced content type has a lane, which is its queue of keys that are due."""

    time_us: int
    """The time of the last request. Set it only to restore, before keys are imported."""

    @property
    def origins(self) -> Origins: ...
    @property
    def queued_keys(self) -> int: ...
    @property
    def parked_keys(self) -> int:
        """Those of the queued keys that the brake holds back."""

    @property
    def dropped_keys(self) -> int:
        """Keys left to the proxy: past a limit, unsafe to send, or failed too often."""

    def add_lane(self, fills_space: bool = False) -> int:
        """The number of a new lane, which is shut."""

    def remove_lane(self, lane: int) -> None:
        """Its keys go bit by bit. Call `configure` before the lane's type is given another."""

    def configure(
        self, lanes: Sequence[int | None], max_keys: Sequence[int], max_queue: int
    ) -> None:
        """The lane, if any, and the limit on keys not yet due, of each content type in order."""
