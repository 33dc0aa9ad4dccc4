from typing import final

@final
class KeySigns:
    def stretches(self) -> list[dict[str, int]]:
        """The counts of the last finished stretch and of the current one."""
