from collections.abc import Sequence
from typing import final

from ttld.config.settings import LogSyntax
from ttld.logs.formats.scanner import Scanner

@final
class ColumnScanner(Scanner):
    def __init__(
        self, name: str, syntax: LogSyntax, delimiter: str, fields: Sequence[str | None]
    ) -> None: ...
