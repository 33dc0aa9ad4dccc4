"""Works out the columns of a table from its header: CSV in any dialect, and W3C's `#Fields`."""

import csv
import re
from collections.abc import Callable, Sequence

from msgspec import structs

from ttld.base.text import printable
from ttld.config.settings import LogSyntax
from ttld.logs.fields.labels import Label, Trust, label_for
from ttld.logs.fields.names import FIELDS, KEY_FIELDS, named_fields
from ttld.logs.formats.columns import ColumnScanner

DELIMITERS = ",;\t| "
_UNITS = {
    "s": "s", "sec": "s", "seconds": "s", "ms": "ms", "millis": "ms", "milliseconds": "ms",
    "us": "us", "µs": "us", "microseconds": "us", "ns": "ns", "nanoseconds": "ns",
}  # fmt: skip
# `Size (bytes)`, `time [ms]` and `time_ms`.
_NAME_AND_UNIT = re.compile(
    rf"(.+?)[ _(\[]+(?:in )?({'|'.join(_UNITS)}|b|bytes?|utc|unix|epoch)[)\]]?", re.IGNORECASE
)
_REMARK = re.compile(r" ?(?:\[[^][]*,[^][]*\]|\([^()]*,[^()]*\))")  # `op [put:0, get:1]`
_HOLDS_A_REQUEST = re.compile(r'\b(?:GET|HEAD|POST)[ \t]+"?(?:/|http)|^\{"|\t[a-z_]+:')
_TARGETS = ("url", "request", "path")


class UnsureError(Exception):
    """A line looks like the start of a table, but leaves open what is in which column."""


class UnclearHeaderError(UnsureError):
    """It may be no header at all. Only a row of its shape makes it worth a message."""

    def __init__(
        self, message: str, delimiter: str, width: int, scanner: Callable[[], ColumnScanner] | None
    ) -> None:
        super().__init__(message)
        self._delimiter, self._width, self._scanner = delimiter, width, scanner

    def scanner_for(self, row: str) -> ColumnScanner | None:
        """The names gave no key, but a cell of this row may hold a request or a whole line."""
        if self._scanner and any(map(_HOLDS_A_REQUEST.search, split_row(row, self._delimiter))):
            return self._scanner()
        return None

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


def _label_of(name: str, number: int, syntax: LogSyntax) -> Label:
    mapping = tuple(syntax.fields.items())
    for field, own_name in mapping:
        if own_name.lstrip("0") == str(number):
            return Label(field, Trust.CHOSEN, 0)
    label = label_for(name, mapping)
    if label.trust == Trust.GUESSED and (found := _NAME_AND_UNIT.fullmatch(name)):
        without_unit = label_for(found[1], mapping)
        if without_unit.trust < Trust.GUESSED:
            return without_unit._replace(rank=without_unit.rank + 100)
    return label


def _labels_of(names: Sequence[str], syntax: LogSyntax) -> list[Label]:
    return [_label_of(name, position + 1, syntax) for position, name in enumerate(names)]


def _fields_by_column(labels: Sequence[Label], syntax: LogSyntax) -> list[str | None]:
    """The column with the best name for each field."""
    best: dict[str, int] = {}
    for column, label in sorted(enumerate(labels), key=lambda pair: (pair[1].depth, pair[1].rank)):
        if label.trust < Trust.GUESSED:
            best.setdefault(label.role, column)
    if "size_or_bytes" in best:
        has_a_better_size = "size" in best and labels[best["size"]].trust < Trust.COMMON
        is_from_a_server = "status" in best and "key" not in best and best.keys() & _TARGETS
        if "bytes" not in {*best, *syntax.fields} and (has_a_better_size or is_from_a_server):
            best["bytes"] = best["size_or_bytes"]
        elif not has_a_better_size:
            best["size"] = best["size_or_bytes"]
    by_column = {column: role for role, column in best.items() if role in FIELDS}
    return [by_column.get(column) for column in range(len(labels))]


def _needs_the_values(labels: Sequence[Label], fields: Sequence[str | None]) -> bool:
    """Whether a later row could call for other columns than the first rows do."""
    roles = [label.role for label in labels if label.trust < Trust.GUESSED]
    return (
        sum(role in _TARGETS for role in roles) > 1
        or not {"cacheable", "looked_up", "validated"}.isdisjoint(roles)
        or bool(_problem_with(fields, LogSyntax()))
    )


def _problem_with(fields: Sequence[str | None], syntax: LogSyntax) -> str | None:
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
    advice = (
        f"Say which is the {' and which the '.join(unknown)}: {flags} (`fields` in the config)."
    )
    return advice + " For a URL that needs its host, give url=NAME instead." * ("key" in unknown)


def _scanner(
    format_name: str, syntax: LogSyntax, delimiter: str, names: list[str]
) -> ColumnScanner:
    labels = _labels_of(names, syntax)
    fields = _fields_by_column(labels, syntax)
    if "time" in fields and syntax.time_unit == "auto":
        found = _NAME_AND_UNIT.fullmatch(names[fields.index("time")])
        if found and (unit := _UNITS.get(found[2].lower())):
            syntax = structs.replace(syntax, time_unit=unit)
    # A guess, confirmed by its values, can stand in for the time or the URL.
    guessed = [label.role for label in labels if label.role in ("time", *_TARGETS)]
    has_text = any(label.role == "text" for label in labels)
    problem = _problem_with([*fields, *guessed] if any(fields) else fields, syntax)
    named, always = list(zip(names, labels, strict=True)), _needs_the_values(labels, fields)

    def make() -> ColumnScanner:
        return ColumnScanner(format_name, syntax, delimiter, fields, named, always_chooses=always)

    if problem and not (has_text and {"time", "date"} & set(fields)):
        listed = printable(", ".join(name[:40] for name in names), 200)
        message = f"the columns are {listed}. {problem}"
        is_chosen = not named_fields(syntax.fields).keys().isdisjoint(KEY_FIELDS)
        raise UnclearHeaderError(message, delimiter, len(names), None if is_chosen else make)
    return make()


def read_w3c_header(text: str, syntax: LogSyntax) -> ColumnScanner | None:
    if not text.startswith("#Fields:"):
        return None
    return _scanner("w3c", syntax, " ", text.removeprefix("#Fields:").split())


def read_csv_header(text: str, syntax: LogSyntax) -> ColumnScanner | None:
    if not text.replace("\t", "").replace("\xa0", "").isprintable():
        return None
    if text.startswith("#"):
        numbers = named_fields(syntax.fields)
        if numbers.keys() & KEY_FIELDS and all(map(str.isdigit, numbers.values())):
            return None  # the operator has numbered the columns, so this is only a comment
        text = _REMARK.sub("", text[1:])
    rows = {delimiter: split_row(text, delimiter) for delimiter in DELIMITERS}
    known = {
        delimiter: sum(map(bool, _fields_by_column(_labels_of(names, syntax), syntax)))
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
