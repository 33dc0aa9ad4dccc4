"""What a replay found. The field names are those of the JSON output."""

from msgspec import Struct

from ttld.control.figures import Figures, SpaceFigures, Totals
from ttld.logs import LineCounts, LogReading


class ReplayResult(Struct, kw_only=True, omit_defaults=True):
    """Figures over the whole log, warm-up included. `incomplete` says a file was cut short."""

    lines: LineCounts
    content_types: dict[str, Figures]
    total: Totals
    reading: LogReading
    spaces: dict[str, SpaceFigures] = {}
    incomplete: bool = False
