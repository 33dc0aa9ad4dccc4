from typing import final

from ttld.config.settings import ContentType

def threshold(share: float, ttl_seconds: float, max_ttl_seconds: float) -> float:
    """The share in force: it rises to 1 as the TTL nears `max_ttl`."""

@final
class TtlLoop:
    """What Python can reach. ttl_loop.pxd declares the rest."""

    def configure(self, settings: ContentType) -> None: ...
    def take_new_goal(self) -> None: ...
    def start_from(self, ttl_seconds: float, filter_ttl_seconds: float | None) -> None: ...
