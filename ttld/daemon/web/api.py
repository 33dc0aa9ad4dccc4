"""The answers of the JSON API, as the daemon writes them and `ttld status` reads them."""

from typing import Literal

from msgspec import Struct

from ttld.base.units import format_size
from ttld.control.figures import Figures, Status, Totals
from ttld.daemon.snapshot import Treatment
from ttld.logs import LineCounts

FIGURES_PATH = "/api/v1/content-types"
STATUS_PATH = "/api/v1/status"

Level = Literal["good", "idle", "waiting", "warning", "bad"]


class LiveFigures(Struct):
    """The simulated cache, exactly as a replay of the same lines reports it."""

    lines: LineCounts
    content_types: dict[str, Figures]
    total: Totals


class Assessment(Struct):
    level: Level
    label: str
    detail: str = ""


class HitRates(Struct, kw_only=True, gc=False):
    """Over one span of time. Only the real ones are the proxy's own. None where none is known."""

    real_object: float | None = None
    real_byte: float | None = None
    simulated_object: float | None = None
    simulated_byte: float | None = None
    lru_object: float | None = None
    lru_byte: float | None = None


class TypeStatus(Struct, kw_only=True):
    status: Status | None
    assessment: Assessment
    treatment: Treatment
    pauses: list[str]
    why: str
    """Why it is not purged, if it is paused or stopped."""
    hit_rates: HitRates


class SpaceStatus(Struct, kw_only=True):
    assessment: Assessment
    capacity_bytes: int
    simulated_size_bytes: int
    hit_rates: HitRates
    saved_requests: int | None
    saved_bytes: int | None


class LiveStatus(Struct, kw_only=True):
    """What the status page says."""

    assessment: Assessment
    parts: dict[str, Assessment]
    reading: str
    spaces: dict[str, SpaceStatus]
    content_types: dict[str, TypeStatus]


def format_saving(requests: int, size_bytes: int) -> str:
    return f"{requests:,} requests and {'-' * (size_bytes < 0)}{format_size(abs(size_bytes))}"
