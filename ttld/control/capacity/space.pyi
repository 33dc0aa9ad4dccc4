from typing import final

from ttld.config.spaces import Space

@final
class SharedSpace:
    """What Python can reach. space.pxd declares the rest."""

    @property
    def settings(self) -> Space | None:
        """None if it only remembers keys, for an l-TTL type with a target."""
