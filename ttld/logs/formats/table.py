"""Every format, by the name that `--format` takes."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from ttld.base.text import printable, suggest
from ttld.config.settings import LogSyntax
from ttld.errors import UsageError
from ttld.logs.fields.names import VENDORS, check_mapping
from ttld.logs.formats.envoy_text import EnvoyTextScanner
from ttld.logs.formats.haproxy import HaproxyScanner
from ttld.logs.formats.headers import read_csv_header, read_w3c_header
from ttld.logs.formats.json_lines import JsonScanner
from ttld.logs.formats.layouts import LAYOUTS, scanner_for_layout
from ttld.logs.formats.logfmt import LogfmtScanner
from ttld.logs.formats.ltsv import LtsvScanner
from ttld.logs.formats.ncsa import NcsaScanner
from ttld.logs.formats.oracle_general import OracleGeneralScanner
from ttld.logs.formats.scanner import Scanner
from ttld.logs.formats.squid import SquidScanner
from ttld.logs.formats.traces import read_trace_row

LineReader = Callable[[str, LogSyntax], Scanner | None]


class Format(NamedTuple):
    """A format's lines speak for themselves, or a header or a first row explains them."""

    scanner: Callable[[str, LogSyntax], Scanner] | None = None
    header: LineReader | None = None
    first_row: LineReader | None = None
    detected: bool = True


# Detection tries them in this order.
FORMATS = {
    "ltsv": Format(LtsvScanner),
    "json": Format(JsonScanner),
    **dict.fromkeys(VENDORS, Format(JsonScanner, detected=False)),  # `json` names them itself
    "squid": Format(SquidScanner),
    "haproxy": Format(HaproxyScanner),
    "envoy-text": Format(EnvoyTextScanner),
    **dict.fromkeys(LAYOUTS, Format(scanner_for_layout)),
    "combined": Format(NcsaScanner),
    "logfmt": Format(LogfmtScanner),
    "w3c": Format(header=read_w3c_header),
    "csv": Format(header=read_csv_header, first_row=read_trace_row),
    "trace": Format(first_row=read_trace_row),
    "oracle-general": Format(OracleGeneralScanner, detected=False),
}
ALIASES = {
    **dict.fromkeys(("common", "clf", "nginx", "apache", "varnishncsa", "varnish"), "combined"),
    **dict.fromkeys(("cloudfront", "iis"), "w3c"),
    **dict.fromkeys(("fastly", "jsonl"), "json"),
    "trafficserver": "squid",
    "tsv": "csv",
    "istio": "envoy-text",
    "oraclegeneral": "oracle-general",
}


class Candidates(NamedTuple):
    """What a stream with one syntax may turn out to be."""

    scanners: tuple[Callable[[], Scanner], ...]
    headers: tuple[LineReader, ...] = ()
    first_rows: tuple[LineReader, ...] = ()


def is_format_string(log_format: str) -> bool:
    return "$" in log_format or "%" in log_format


def candidates_for(syntax: LogSyntax) -> Candidates:
    """Raises UsageError for a syntax that is wrong."""
    mapping = tuple(syntax.fields.items())
    return _candidates(syntax.format, mapping, syntax.time_unit, syntax.date_order, syntax.decimal)


@functools.lru_cache(maxsize=64)  # every connection opens a stream
def _candidates(
    log_format: str, mapping: tuple[tuple[str, str], ...], *notation: Any
) -> Candidates:
    time_unit, date_order, decimal = notation
    syntax = LogSyntax(
        format=log_format,
        fields=dict(mapping),
        time_unit=time_unit,
        date_order=date_order,
        decimal=decimal,
    )
    check_mapping(syntax.fields)
    if is_format_string(syntax.format):
        from ttld.logs.formats.format_strings import read_format_string

        return Candidates((read_format_string(syntax),))
    name = ALIASES.get(syntax.format.lower(), syntax.format.lower())
    if name != "auto" and name not in FORMATS:
        raise UsageError(
            f"'{printable(syntax.format, 40)}' is not a log format. "
            + suggest(name, ["auto", *FORMATS, *ALIASES])
        )
    chosen = {
        known: entry
        for known, entry in FORMATS.items()
        if known == name or (name == "auto" and entry.detected)
    }
    scanners: list[Callable[[], Scanner]] = [
        functools.partial(entry.scanner, known, syntax)
        for known, entry in chosen.items()
        if entry.scanner
    ]
    if name == "auto":
        scanners.append(functools.partial(JsonScanner, "json", syntax, after_prefix=True))
    return Candidates(
        tuple(scanners),
        tuple(entry.header for entry in chosen.values() if entry.header),
        tuple(dict.fromkeys(entry.first_row for entry in chosen.values() if entry.first_row)),
    )
