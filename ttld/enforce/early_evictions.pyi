from collections.abc import Iterable
from typing import final

from ttld.enforce.purge_store import PurgeStore

@final
class EarlyEvictions:
    @property
    def since_us(self) -> int: ...
    @property
    def first_loss_us(self) -> int: ...
    @property
    def returns(self) -> int: ...
    @property
    def losses(self) -> int: ...
    @property
    def has_full_run(self) -> bool:
        """Whether there are losses enough to judge by."""

    def restart(self, since_us: int) -> None:
        """Count anew, and only objects that were last requested from this time on."""

    def idle_limit_seconds(self) -> float | None:
        """The idle age at which objects vanish, if there is one sharp age."""

    def lost_share(self, store: PurgeStore, lanes: Iterable[int]) -> float:
        """An estimate of how many of these lanes' held bytes the proxy has dropped, as a share."""
