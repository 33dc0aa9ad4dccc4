from collections.abc import Mapping, Sequence
from typing import final

from ttld.config.settings import LogSyntax
from ttld.logs.formats.scanner import Scanner

@final
class JsonScanner(Scanner):
    def __init__(
        self, name: str, syntax: LogSyntax, spellings: Mapping[str, Sequence[str]]
    ) -> None: ...
