"""The words of an nginx config: where each stands, what it means, and how to write one."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from crossplane import lexer
from crossplane.errors import NgxParserBaseException
from crossplane.ext.lua import LuaBlockPlugin

VARIABLE = re.compile(r"\$(?:([1-9])|\{(\w+)\}|(\w+))", re.ASCII)

_SPACE = re.compile(r"\s*")
_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'""", re.DOTALL)
_COMMENT = re.compile(r"(?:#.*)?\s*")
_ESCAPE = re.compile(r"""\\(["'\\trn])""")
_NEEDS_ESCAPE = re.compile(r"""["\t\r\n]|\\(?=["'\\trn\t\r\n]|\Z)""")
_CONTROLS = {"t": "\t", "r": "\r", "n": "\n"}
_LETTERS = {control: letter for letter, control in _CONTROLS.items()}
_PLAIN_WORD = re.compile(r"[\w$@:/.,=-]+", re.ASCII)
_LUA_BLOCK = re.compile(r"\b[a-z_]{1,40}_by_lua_block\b")
_LUA_LONG_STRING = re.compile(r"\[\[(?:[^][]|\[(?!\[)|\](?!\]))*+\]\]")
_SIZE = re.compile(r"(\d{1,18})([kmg]?)", re.IGNORECASE | re.ASCII)
_SECONDS = {"y": 365 * 86400, "M": 30 * 86400, "w": 7 * 86400, "d": 86400, "h": 3600, "m": 60}


class Word(NamedTuple):
    value: str
    start: int
    end: int
    line: int
    is_quoted: bool

    def is_one_of(self, punctuation: str) -> bool:
        return not self.is_quoted and len(self.value) == 1 and self.value in punctuation


class UnreadableError(Exception):
    def __init__(self, reason: str, line: int) -> None:
        super().__init__(reason)
        self.line = line


def words_of(text: str) -> Iterator[Word]:
    """Without comments. crossplane splits the text; it gives no offsets, so they are found here."""
    masked = _mask(text)
    lexer.register_external_lexer(set(_LUA_BLOCK.findall(masked)), LuaBlockPlugin().lex)
    position, line, follows_lua = 0, 1, False
    try:
        for token, _, is_quoted in lexer._lex_file_object([masked]):
            start = _end_of(_SPACE, masked, position)
            if follows_lua:  # crossplane closes a block of Lua with a `;` that is not in the text
                follows_lua = False
                yield Word(";", position, position, line, False)
                continue
            line += masked.count("\n", position, start)
            if not is_quoted:
                position = start + len(token)
                value = text[start:position]
            else:
                follows_lua = masked.startswith("{", start)
                position = (
                    start + len(token) + 2 if follows_lua else _end_of(_QUOTED, masked, start)
                )
                value = text[start + 1 : position - 1]
            if is_quoted or not token.startswith("#"):
                yield Word(_ESCAPE.sub(_unescape, value), start, position, line, is_quoted)
            line += masked.count("\n", start, position)
    except NgxParserBaseException as error:
        raise UnreadableError(error.strerror, line) from None
    rest = _end_of(_SPACE, masked, position)
    if _end_of(_COMMENT, masked, rest) < len(masked):
        line += masked.count("\n", position, rest)
        raise UnreadableError("a quote or a block of Lua is never closed", line)


def _mask(text: str) -> str:
    """Text of the same length, without what crossplane would split differently from nginx."""
    text = re.sub(r"\A\ufeff|\r", " ", text)
    text = re.sub(r"[^\t\n -~]", "_", text)
    text = re.sub(r"\$\{(\w*)\}", r"$_\1_", text)
    if _LUA_BLOCK.search(text):
        text = _LUA_LONG_STRING.sub(lambda found: re.sub(r"""["'{}]""", "_", found[0]), text)
    return text + "\n"


def _end_of(pattern: re.Pattern[str], text: str, position: int) -> int:
    found = pattern.match(text, position)
    return found.end() if found else position


def _unescape(found: re.Match[str]) -> str:
    return _CONTROLS.get(found[1], found[1])


def quote(value: str) -> str:
    """One word that nginx reads back as exactly `value`."""
    if _PLAIN_WORD.fullmatch(value):
        return value
    escaped = _NEEDS_ESCAPE.sub(lambda found: "\\" + _LETTERS.get(found[0], found[0]), value)
    return f'"{escaped}"'


def statement(*words: str) -> str:
    return " ".join(map(quote, words)) + ";"


def variables_in(expression: str) -> list[str]:
    """Their names, in lower case and without the `$`. A regex capture's name is its digit."""
    return ["".join(groups).lower() for groups in VARIABLE.findall(expression)]


def size_in_bytes(text: str) -> int | None:
    found = _SIZE.fullmatch(text)
    return int(found[1]) * 1024 ** " kmg".index(found[2].lower() or " ") if found else None


def time_in_seconds(text: str) -> int | None:
    if not re.fullmatch(r"(?:\d{1,12}+[yMwdhms]? *){1,8}", text, re.ASCII):
        return None
    parts = re.findall(r"(\d+)(\D?)", text)
    return sum(int(count) * _SECONDS.get(unit, 1) for count, unit in parts)
