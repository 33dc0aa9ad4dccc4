"""Works out the columns of a table from its header: CSV in any dialect, and W3C's `#Fields`."""

import csv
import functools
import re
from collections.abc import Sequence

from msgspec import structs

from ttld.base.text import printable
from ttld.config.settings import LogSyntax
from ttld.logs.fields.names import (
    KEY_FIELDS,
    USUAL_SPELLINGS,
    Spellings,
    named_fields,
    plain,
    with_mapping,
)
from ttld.logs.formats.columns import ColumnScanner
from ttld.logs.formats.json_names import VENDORS, vendor_spellings

DELIMITERS = ",;\t| "
_UNITS = {
    "s": "s", "sec": "s", "seconds": "s", "ms": "ms", "millis": "ms", "milliseconds": "ms",
    "us": "us", "µs": "us", "microseconds": "us", "ns": "ns", "nanoseconds": "ns",
}  # fmt: skip
# `Size (bytes)`, `time [ms]` and `time_ms`.
_NAME_AND_UNIT = re.compile(
    rf"(.+?)[ _(\[]+(?:in )?({'|'.join(_UNITS)}|b|bytes|utc|unix|epoch)[)\]]?", re.IGNORECASE
)


class UnsureError(Exception):
    """A line looks like the start of a table, but leaves open what is in which column."""


class UnclearHeaderError(UnsureError):
    """It may be no header at all. Only a row of its shape makes it worth a message."""

    def __init__(self, message: str, delimiter: str, width: int) -> None:
        super().__init__(message)
        self._delimiter, self._width = delimiter, width

    def fits(self, row: str) -> bool:
        return len(split_row(row, self._delimiter)) == self._width


def split_row(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return text.split()
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _spellings_for(names: Sequence[str], syntax: LogSyntax) -> Spellings:
    """The usual names, and those of a vendor whose log was exported as a table."""
    spellings = dict(USUAL_SPELLINGS)
    present = {plain(name) for name in names}
    for vendor in VENDORS:
        own = vendor_spellings(vendor)
        if any(plain(signature) in present for signature in own.pop("signature")):
            spellings |= {field: [*own[field], *spellings[field]] for field in own}
    return with_mapping(spellings, syntax.fields)


@functools.cache
def _known_names() -> frozenset[str]:
    tables = (USUAL_SPELLINGS, *map(vendor_spellings, VENDORS))
    return frozenset(plain(name) for table in tables for names in table.values() for name in names)


def _fields_by_column(names: Sequence[str], syntax: LogSyntax) -> list[str | None]:
    positions: dict[str, int] = {}
    for position, name in enumerate(names):
        positions.setdefault(plain(name), position)
    for position, name in enumerate(names):
        positions.setdefault(str(position + 1), position)
        if found := _NAME_AND_UNIT.fullmatch(name):
            positions.setdefault(plain(found[1]), position)
    fields: list[str | None] = [None] * len(names)
    if not syntax.fields and _known_names().isdisjoint(positions):
        return fields
    for field, spellings in _spellings_for(names, syntax).items():
        for spelling in spellings:
            column = positions.get(plain(spelling))
            if column is not None and (fields[column] is None or field in syntax.fields):
                fields[column] = field
                break
    return fields


def _problem_with(fields: list[str | None], syntax: LogSyntax) -> str | None:
    for field, name in named_fields(syntax.fields).items():
        if field not in fields:
            return f"None is named '{printable(name, 40)}'."
    unknown = [] if any(field in KEY_FIELDS for field in fields) else ["key"]
    # One known name alone can be chance. With more, a live stream can do without a time.
    is_thin = sum(field is not None for field in fields) < 2 and not syntax.fields
    if (unknown or is_thin) and not {"time", "date"} & set(fields):
        unknown.append("time")
    if not unknown:
        return None
    flags = " ".join(f"--field {field}=NAME" for field in unknown)
    return f"Say which is the {' and which the '.join(unknown)}: {flags} (`fields` in the config)."


def _scanner(
    format_name: str, syntax: LogSyntax, delimiter: str, names: list[str]
) -> ColumnScanner:
    fields = _fields_by_column(names, syntax)
    if problem := _problem_with(fields, syntax):
        listed = printable(", ".join(name[:40] for name in names), 200)
        raise UnclearHeaderError(f"the columns are {listed}. {problem}", delimiter, len(names))
    if "time" in fields and syntax.time_unit == "auto":
        found = _NAME_AND_UNIT.fullmatch(names[fields.index("time")])
        if found and (unit := _UNITS.get(found[2].lower())):
            syntax = structs.replace(syntax, time_unit=unit)
    return ColumnScanner(format_name, syntax, delimiter, fields)


def read_w3c_header(text: str, syntax: LogSyntax) -> ColumnScanner | None:
    if not text.startswith("#Fields:"):
        return None
    return _scanner("w3c", syntax, " ", text.removeprefix("#Fields:").split())


def read_csv_header(text: str, syntax: LogSyntax) -> ColumnScanner | None:
    if not text.replace("\t", "").replace("\xa0", "").isprintable():
        return None
    rows = {delimiter: split_row(text.removeprefix("#"), delimiter) for delimiter in DELIMITERS}
    known = {
        delimiter: sum(field is not None for field in _fields_by_column(names, syntax))
        for delimiter, names in rows.items()
        if len(names) > 1
    }
    # A sentence, too, can hold the words "time" and "request".
    if known.pop(" ", 0) > max(1, len(rows[" "]) / 2) and max(known.values(), default=0) < 2:
        return _scanner("csv", syntax, " ", rows[" "])
    if not known:
        return None
    delimiter = max(known, key=lambda delimiter: (known[delimiter], len(rows[delimiter])))
    return _scanner("csv", syntax, delimiter, rows[delimiter])
