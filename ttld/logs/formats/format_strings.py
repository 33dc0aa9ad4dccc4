"""Makes a scanner of a pasted nginx `log_format`, Apache `LogFormat` or Squid `logformat`."""

import functools
import logging
import re
from collections.abc import Callable, Mapping

from ttld.base.text import printable
from ttld.config.settings import LogSyntax
from ttld.errors import UsageError
from ttld.logs.fields.names import KEY_FIELDS, NOT_LOGGED, named_fields
from ttld.logs.formats.apache_directives import split_apache_format
from ttld.logs.formats.ltsv import LtsvScanner
from ttld.logs.formats.nginx_variables import split_nginx_format
from ttld.logs.formats.pieces import CHOSEN_RANK, Value
from ttld.logs.formats.scanner import Scanner
from ttld.logs.formats.squid_codes import is_squid_format, split_squid_format
from ttld.logs.formats.template import TemplateScanner

logger = logging.getLogger(__name__)

_MOST_CHARACTERS = 16384
_QUOTED = r"'(?:[^'\\]|\\.)*'" + r'|"(?:[^"\\]|\\.)*"'
_NGINX_STATEMENT = re.compile(
    rf"(?:log_format\s+[^\s'\"]+\s+)?(?:escape=\w+\s+)?((?:(?:{_QUOTED})\s*)+);?", re.DOTALL
)
_APACHE_STATEMENT = re.compile(rf"LogFormat\s+({_QUOTED})(?:\s+\S+)?", re.DOTALL)
_SQUID_STATEMENT = re.compile(r"logformat\s+[\w-]+\s+")
_QUOTED_OR_COMMENT = re.compile(rf"({_QUOTED})|(?<![^\s;'\"])#[^\n]*", re.DOTALL)
_ESCAPES = {"t": "\t", "n": "", "r": "", '"': '"', "'": "'", "\\": "\\"}
_URL_PARTS = {"scheme", "host", "url", "path", "query"}
_Splitter = Callable[[str, Mapping[str, str]], tuple[str, list[Value]]]


def _unquote(pasted: str) -> str:
    """The format itself, from a whole statement, from its quoted strings, or as it is."""
    text = re.sub(r"\\\r?\n", "", pasted).strip()  # Apache continues a line with a backslash
    if squid := _SQUID_STATEMENT.match(text):
        return text[squid.end() :]
    bare = _QUOTED_OR_COMMENT.sub(lambda found: found[1] or "", text).strip()
    statement = _APACHE_STATEMENT.fullmatch(bare) or _NGINX_STATEMENT.fullmatch(bare)
    # `"$time_local" "$request"` is a bare format, not two strings to be joined.
    if statement and (not bare.startswith('"') or re.fullmatch(f"(?:{_QUOTED});?", bare)):
        text = "".join(part[1:-1] for part in re.findall(_QUOTED, statement[1], re.DOTALL))
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), text).rstrip("\r\n")


def _join_touching(values: list[Value]) -> list[Value]:
    """Values with no text between them cannot be parted. `$host$uri$is_args$args` need not be."""
    joined: list[Value] = []
    for value in values:
        if not joined or joined[-1].after:
            joined.append(value)
            continue
        first = joined.pop()
        fields = {first.field, value.field}
        if fields <= _URL_PARTS and fields & {"url", "path", "query"}:
            field = "url" if fields != {"query"} else "query"
        elif "key" in fields or not fields & {"time", "request", "url", "path", "status", "bytes"}:
            field = "key" if "key" in fields else ""
        else:
            raise UsageError(
                f"in the log format, nothing stands between {first.name} and {value.name}, so they "
                "cannot be told apart. Put a space between them."
            )
        rank = min(first.rank, value.rank, 0)
        joined.append(Value(first.name + value.name, field or None, rank, after=value.after))
    return joined


def _spread_request(values: list[Value]) -> list[Value]:
    """An unquoted request line has two spaces of its own."""
    return [
        value._replace(example="GET / HTTP/1.1")
        if value.field == "request" and value.after == " "
        else value
        for value in values
    ]


def _best_of_each_field(values: list[Value]) -> list[str | None]:
    best: dict[str | None, int] = {}
    for position in sorted(range(len(values)), key=lambda position: values[position].rank):
        best.setdefault(values[position].field, position)
    return [
        value.field if best[value.field] == position and value.field != "scheme" else None
        for position, value in enumerate(values)
    ]


def _dialect_of(text: str) -> tuple[str, _Splitter, str]:
    """Its name, how it is split, and how it writes the URL."""
    if re.search(r"\$\{?\w", text):
        return "nginx log_format", split_nginx_format, "$request or $request_uri"
    if is_squid_format(text):
        return "Squid logformat", split_squid_format, "%ru"
    return "Apache LogFormat", split_apache_format, "%r or %U"


def read_format_string(syntax: LogSyntax) -> Callable[[], Scanner]:
    """What makes a scanner for each stream. Raises UsageError for a format that is wrong."""
    if len(syntax.format) > _MOST_CHARACTERS:
        raise UsageError(f"a log format can have at most {_MOST_CHARACTERS:,} characters.")
    text = _unquote(syntax.format)
    name, split, wanted = _dialect_of(text)
    opening, values = split(text, named_fields(syntax.fields))
    if re.search(r"(?:^|\t)key:", text):
        return functools.partial(LtsvScanner, "ltsv", syntax)
    values = _spread_request(_join_touching(values))
    unwanted = {field for field, name in syntax.fields.items() if name == NOT_LOGGED}
    fields = [None if field in unwanted else field for field in _best_of_each_field(values)]
    if not any(field in KEY_FIELDS for field in fields):
        found = printable(", ".join(value.name for value in values), 200) or "nothing"
        raise UsageError(f"the log format names no object: it needs {wanted}, and has {found}.")
    for field, own_name in named_fields(syntax.fields).items():
        if not any(value.field == field and value.rank == CHOSEN_RANK for value in values):
            logger.warning(
                "--field %s=%s matches nothing in the log format, which has %s.",
                field,
                printable(own_name, 40),
                printable(", ".join(value.name for value in values), 400),
            )
    steps = [
        (field, value.after.encode(errors="surrogateescape"), value.example.encode())
        for field, value in zip(fields, values, strict=True)
    ]
    sources = {field: value.name for field, value in zip(fields, values, strict=True) if field}
    start, pads = opening.encode(errors="surrogateescape"), split is split_squid_format
    return functools.partial(TemplateScanner, name, syntax, start, steps, sources, pads_values=pads)
