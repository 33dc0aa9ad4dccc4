"""Everything the daemon knows about itself at one moment. Metrics and the status page show it."""

from collections.abc import Mapping, Sequence

from msgspec import Struct

from ttld.control.figures import Figures
from ttld.enforce.health import EnforcementHealth
from ttld.logs import LineCounts


class InputHealth(Struct, kw_only=True):
    listen: str
    format: str | None = None
    received_bytes: int = 0
    connections: int | None = None
    connections_refused: int = 0
    datagrams_dropped: int = 0


class StateHealth(Struct, kw_only=True):
    directory: str | None = None
    error: str | None = None
    saves: int = 0
    failed_saves: int = 0
    last_save_time_seconds: float = 0.0
    size_bytes: int = 0
    files_set_aside: int = 0


class ReloadHealth(Struct, kw_only=True):
    error: str | None = None
    reloads: int = 0
    failed_reloads: int = 0
    needs_restart: Sequence[str] = ()


class Snapshot(Struct, kw_only=True):
    content_types: Mapping[str, Figures]
    lines: LineCounts
    last_line_time_seconds: float = 0.0
    inputs: Sequence[InputHealth] = ()
    enforcement: EnforcementHealth | None = None
    state: StateHealth
    reload: ReloadHealth

    @property
    def datagrams_dropped(self) -> int:
        return sum(each.datagrams_dropped for each in self.inputs)

    @property
    def connections_refused(self) -> int:
        return sum(each.connections_refused for each in self.inputs)
