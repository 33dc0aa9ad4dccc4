from typing import final

from ttld.config.settings import LogSyntax
from ttld.logs.reading_notes import ReadingNotes

class Scanner:
    name: str
    only_wraps: bool
    def __init__(self, name: str, syntax: LogSyntax) -> None: ...
    @property
    def sources(self) -> dict[str, str]: ...
    @property
    def record_bytes(self) -> int: ...
    def report_to(self, notes: ReadingNotes) -> None: ...

@final
class NameTable:
    def __new__(cls, values: dict[str, int]) -> NameTable: ...
