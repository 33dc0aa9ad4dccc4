from typing import final

from ttld.config.settings import LogSyntax

class Scanner:
    def __init__(self, name: str, syntax: LogSyntax) -> None: ...
    @property
    def name(self) -> str: ...
    @property
    def record_bytes(self) -> int: ...

@final
class NameTable:
    def __new__(cls, values: dict[str, int]) -> NameTable: ...
