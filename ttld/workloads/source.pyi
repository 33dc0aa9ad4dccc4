from typing import final

from ttld.workloads.workload import Workload

@final
class RequestSource:
    def __new__(cls, workload: Workload, seed: int, start_us: int) -> RequestSource: ...
    @property
    def count(self) -> int:
        """How many requests the last `draw` gave."""

    @property
    def next_seconds(self) -> float:
        """The time of the next request, since the start."""

    def draw(self, most: int, before_seconds: float) -> int:
        """Replace the requests held by the next few thousand, within both limits."""

    def records(self) -> bytes:
        """Four int64 for each request held: microseconds, object, size and kind."""
