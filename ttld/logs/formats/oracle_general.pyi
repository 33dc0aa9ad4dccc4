from typing import final

from ttld.logs.formats.scanner import Scanner

RECORD_LAYOUT: str

@final
class OracleGeneralScanner(Scanner): ...
