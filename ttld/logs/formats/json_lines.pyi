from typing import final

from ttld.config.settings import LogSyntax
from ttld.logs.formats.scanner import Scanner

@final
class JsonScanner(Scanner):
    def __init__(self, name: str, syntax: LogSyntax, *, after_prefix: bool = False) -> None: ...
