"""What the directives of an Apache `LogFormat` hold. varnishncsa and Fastly use them too."""

import re
import time
from collections.abc import Mapping

from ttld.base.text import printable
from ttld.errors import UsageError
from ttld.logs.fields.labels import label_for
from ttld.logs.fields.names import plain
from ttld.logs.fields.times import is_time
from ttld.logs.formats.pieces import CHOSEN_RANK, Value, split_format

_DIRECTIVE = re.compile(r"%[<>!,\d]*(?:\{([^}]*)\})?[<>]?(\^..|.?)", re.DOTALL)
# `%{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t` is one time.
_TIME_CONTINUES = re.compile(r"\}t([ .,:T]?)%\{(?=%[^}]*\}t|[mu]sec_frac\}t)")
_READ = {
    "r": ("request", 0), "U": ("path", 0), "q": ("query", 0), "m": ("method", 0),
    "s": ("status", 1), "b": ("bytes", 0), "B": ("bytes", 0), "O": ("bytes", 1),
    "V": ("host", 1), "v": ("host", 2),
}  # fmt: skip
_IGNORED = (*"aAcCDefhHiIklLnopPRSTuVxX", "^ti", "^to", "^FB")
_NAMED = {
    "i": {"host": "host", "acceptencoding": "encoding"},
    "o": {
        "contentlength": "size", "contenttype": "mime", "contentrange": "range", "vary": "vary",
        "xcache": "cache", "cachestatus": "cache", "xcachestatus": "cache",
    },
    "e": {"cachestatus": "cache"},
    "x": {"varnishhandling": "cache", "varnishhitmiss": "cache", "vsltimestampstart1": "time"},
    "V": {
        "requrl": "url", "reqhttphost": "host", "reqmethod": "method", "reqrequest": "method",
        "respstatus": "status", "respbodybyteswritten": "bytes", "fastlyinfostate": "cache",
        "timestartsec": "time",
    },
}  # fmt: skip


def _time_example(argument: str, shown: str) -> str:
    layout = re.sub("^(?:begin|end):", "", argument) or "[%d/%b/%Y:%H:%M:%S %z]"
    layout = re.sub("[mu]sec_frac", "000", layout)
    layout = re.sub("^[mu]?sec", "1", layout)
    try:
        example = time.strftime(layout, time.gmtime(1_700_000_000))
    except ValueError:
        example = ""
    if not is_time(example.encode(errors="replace")):
        raise UsageError(f"the log format's {shown} is not a whole time that ttld can read.")
    return example


def _describe(found: re.Match[str], mapping: Mapping[str, str]) -> Value | str:
    shown, argument, letter = printable(found[0], 60), found[1], found[2]
    if letter == "%":
        return "%"
    if letter == "t":
        return Value(shown, "time", argument is None, _time_example(argument or "", shown))
    if argument is None and letter in _READ:
        field, rank = _READ[letter]
        return Value(shown, field, rank - (">" in shown))
    if letter not in _IGNORED or (argument is None and letter in "Ceinox"):
        raise UsageError(f"the log format has the unknown directive {shown}. Check its spelling.")
    # varnishncsa can choose among headers of one name.
    argument = re.sub(":(?:first|last)$", "", argument or "")
    name = plain(argument)
    for mapped_field, mapped_name in mapping.items():
        if plain(mapped_name) == name:
            return Value(shown, mapped_field, CHOSEN_RANK)
    if name in _NAMED.get(letter, {}):
        return Value(shown, _NAMED[letter][name], name == "varnishhitmiss")
    is_status = letter in "oex" and label_for(argument.rpartition(":")[2]).role == "cache"
    return Value(shown, "cache" if is_status else None, 2)


def split_apache_format(text: str, mapping: Mapping[str, str]) -> tuple[str, list[Value]]:
    text = _TIME_CONTINUES.sub(r"\1", text)
    return split_format(text, _DIRECTIVE, lambda found: _describe(found, mapping))
