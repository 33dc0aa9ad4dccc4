from typing import final

@final
class Origins:
    @property
    def changes(self) -> int:
        """Grows whenever an origin's trouble begins, changes or ends."""

    @property
    def are_all_spared(self) -> bool: ...
    def __len__(self) -> int: ...
    def forget_types(self) -> None:
        """Call this when the content types' positions change."""

    def troubles(self, max_names: int) -> tuple[int, list[str], int, int]:
        """How many origins are spared, some of their names, and two masks of content types.

        The first has a bit for each type that a failing origin serves, the second for silent ones.
        """

    def names_with_missed_purges(self, max_names: int) -> list[str]: ...
