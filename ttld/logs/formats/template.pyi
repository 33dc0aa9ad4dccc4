from collections.abc import Sequence
from typing import final

from ttld.config.settings import LogSyntax
from ttld.logs.formats.scanner import Scanner

@final
class TemplateScanner(Scanner):
    def __init__(
        self,
        name: str,
        syntax: LogSyntax,
        opening: bytes,
        steps: Sequence[tuple[str | None, bytes, bytes]],
        sources: dict[str, str],
        *,
        is_guess: bool = False,
        pads_values: bool = False,
    ) -> None: ...
