"""What the codes of a Squid `logformat` hold."""

import re
from collections.abc import Mapping

from ttld.logs.fields.names import plain
from ttld.logs.formats.pieces import CHOSEN_RANK, Value, split_format

# An encoding, a width and an argument may stand before the code: `%"{Host}>h`, `%03>Hs`.
_CODE = re.compile(
    r"%%|%ts\.%0?3?tu|%[\"\['#/-]*\d*(?:\.\d+)?(?:\{([^}]*)\})?(?:\w+::)?([<>]*[A-Za-z_]+)"
    r"(?:\{([^}]*)\})?"
)
# Apache's directives are one letter long, so it has none of these.
_SIGNATURE = re.compile(r"%[\"\['#\d.-]*(?:http::)?(?:[<>]?r[ump]|[<>]?Hs|<st|Ss)\b")
_READ = {
    "ts": ("time", 1), "tl": ("time", 2), "tg": ("time", 2), "rm": ("method", 0),
    ">rm": ("method", 0), "ru": ("url", 0), ">ru": ("url", 1), "rp": ("path", 0),
    ">rp": ("path", 0), ">rd": ("host", 0), ">Hs": ("status", 0), "Hs": ("status", 0),
    "<Hs": ("status", 1), "<st": ("bytes", 0), "Ss": ("cache", 0), "mt": ("mime", 0),
}  # fmt: skip
_HEADERS = {
    (">h", "host"): "host",
    ("<h", "contentlength"): "size",
    ("<h", "contentrange"): "range",
}


def is_squid_format(text: str) -> bool:
    return _SIGNATURE.search(text) is not None


def _describe(found: re.Match[str], mapping: Mapping[str, str]) -> Value | str:
    shown, code, argument = found[0], found[2], plain(found[1] or found[3] or "")
    if shown == "%%":
        return "%"
    if code is None:
        return Value(shown, "time")
    for field, name in mapping.items():
        if plain(name) == (argument or plain(code)):
            return Value(shown, field, CHOSEN_RANK)
    field_read, rank = _READ.get(code, (_HEADERS.get((code, argument)), 0))
    is_dated = code in ("tl", "tg") and not argument
    return Value(shown, field_read, rank, "01/Jan/2024:00:00:00 +0000" if is_dated else "")


def split_squid_format(text: str, mapping: Mapping[str, str]) -> tuple[str, list[Value]]:
    return split_format(re.sub(" +", " ", text), _CODE, lambda found: _describe(found, mapping))
