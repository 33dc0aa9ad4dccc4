from collections.abc import Callable
from typing import final

from ttld.logs.formats.detection import Detector
from ttld.logs.interpreter import Interpreter
from ttld.logs.reading_notes import ReadingNotes

@final
class LineParser:
    observer: Callable[[int, bytes], None] | None
    title_lines: int
    def __new__(
        cls, interpreter: Interpreter, detector: Detector, notes: ReadingNotes, stream_name: str
    ) -> LineParser: ...
    @property
    def has_table(self) -> bool: ...
    @property
    def format_name(self) -> str | None: ...
