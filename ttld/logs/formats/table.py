"""Every format, by the name that `--format` takes."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from ttld.base.text import printable, suggest
from ttld.config.settings import LogSyntax
from ttld.errors import UsageError
from ttld.logs.fields.names import check_mapping
from ttld.logs.formats.headers import read_csv_header, read_w3c_header
from ttld.logs.formats.json_lines import JsonScanner
from ttld.logs.formats.json_names import VENDORS, json_spellings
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


def _json_scanner(name: str, syntax: LogSyntax) -> Scanner:
    vendor = name if name in VENDORS else None
    spellings = json_spellings(vendor, syntax.fields, detected=syntax.format == "auto")
    return JsonScanner(name, syntax, spellings)


# Detection tries them in this order.
FORMATS = {
    "ltsv": Format(LtsvScanner),
    "json": Format(_json_scanner),
    **dict.fromkeys(VENDORS, Format(_json_scanner)),
    "squid": Format(SquidScanner),
    "combined": Format(NcsaScanner),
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
    "oraclegeneral": "oracle-general",
}


class Candidates(NamedTuple):
    """What a stream with one syntax may turn out to be."""

    scanners: tuple[Scanner, ...]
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
        from ttld.logs.formats.format_strings import scanner_for_format_string

        return Candidates((scanner_for_format_string(syntax),))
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
    return Candidates(
        tuple(entry.scanner(known, syntax) for known, entry in chosen.items() if entry.scanner),
        tuple(entry.header for entry in chosen.values() if entry.header),
        tuple(dict.fromkeys(entry.first_row for entry in chosen.values() if entry.first_row)),
    )
