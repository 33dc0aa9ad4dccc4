from typing import final

from ttld.logs.formats.scanner import Scanner

@final
class HaproxyScanner(Scanner): ...
