from collections.abc import Sequence
from typing import final

from ttld.config.settings import LogSyntax
from ttld.logs.fields.labels import Label
from ttld.logs.formats.scanner import Scanner

@final
class ColumnScanner(Scanner):
    def __init__(
        self,
        name: str,
        syntax: LogSyntax,
        delimiter: str,
        fields: Sequence[str | None],
        labels: Sequence[tuple[str, Label]] = (),
        *,
        always_chooses: bool = False,
    ) -> None: ...
    @property
    def has_text_column(self) -> bool: ...
