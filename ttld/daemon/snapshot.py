"""Everything the daemon knows about itself at one moment. Metrics and the status page show it."""

from collections.abc import Mapping, Sequence
from typing import Literal

from msgspec import Struct

from ttld.config.settings import ContentType
from ttld.control.figures import Figures, SpaceFigures, Status, Totals
from ttld.enforce.health import EnforcementHealth, PauseReason, SpaceHealth, TypeHealth
from ttld.logs import LineCounts

Treatment = Literal["observed", "purged", "paused", "stopped"]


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
    settings: Mapping[str, ContentType]
    content_types: Mapping[str, Figures]
    total: Totals
    spaces: Mapping[str, SpaceFigures] = {}
    lines: LineCounts
    late_lines: int = 0
    clock_offset_seconds: float = 0.0
    reading: str = ""
    """Which format and fields the lines are read by."""
    log_warnings: Sequence[str] = ()
    last_line_time_seconds: float = 0.0
    silent_seconds: float = 0.0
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

    @property
    def pauses(self) -> set[PauseReason]:
        enforced = self.enforcement.content_types.values() if self.enforcement else ()
        return {reason for health in enforced for reason in health.pauses}

    def health_of(self, name: str) -> TypeHealth | None:
        """None unless the content type is enforced."""
        return self.enforcement.content_types.get(name) if self.enforcement else None

    def health_of_space(self, name: str) -> SpaceHealth:
        return (self.enforcement.spaces if self.enforcement else {}).get(name) or SpaceHealth()

    def status_of(self, name: str) -> Status | None:
        """Judged by the proxy's real hit rate while the type is enforced."""
        health = self.health_of(name)
        return (health and health.status) or self.content_types[name].status

    def treatment_of(self, name: str) -> Treatment:
        """What ttld does to the proxy's objects of this content type."""
        if not (self.enforcement and self.settings[name].enforce):
            return "observed"
        if (health := self.health_of(name)) is None:
            return "stopped"
        return "purged" if name in self.enforcement.enforcing and not health.pauses else "paused"
