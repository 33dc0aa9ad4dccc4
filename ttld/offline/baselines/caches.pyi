from collections.abc import Sequence
from typing import Literal, TypeAlias, final

_Rule: TypeAlias = Literal["lru", "fifo", "random", "climb"]

MAX_LISTS: int

class Cache:
    @property
    def virtual_lists(self) -> int: ...
    @property
    def counts_objects(self) -> bool: ...

@final
class ListCache(Cache):
    def __new__(
        cls,
        rule: _Rule,
        capacities: Sequence[int],
        parents: Sequence[int],
        virtual_lists: int,
        counts_objects: bool,
        seed: int,
    ) -> ListCache: ...

@final
class LruChain(Cache):
    def __new__(cls, capacity: int, lists: int, counts_objects: bool) -> LruChain: ...
