"""How a log was read: its format, where each field came from, and which names it has."""

from collections.abc import Iterator, Mapping

from msgspec import Struct

from ttld.base.text import printable
from ttld.logs.fields.labels import Label, Trust
from ttld.logs.fields.names import FIELDS, KEY_FIELDS, named_fields
from ttld.logs.notices import Notices

_MOST_NAMES = 60
_MOST_SOURCES = 4  # of one part, where senders differ
_SHOWN_CHARACTERS = 60


class LogReading(Struct, frozen=True):
    """Each part names the fields that it came from, as the log spells them. None: not logged."""

    format: str | None = None
    key: str | None = None
    size: str | None = None
    cache_status: str | None = None
    time: str | None = None

    def sentence(self) -> str:
        if self.format is None:
            return "No request has been read."
        parts = {"key": self.key, "size": self.size, "cache status": self.cache_status}
        told = [f"{part} from {text}" if text else f"no {part}" for part, text in parts.items()]
        return f"Read as {self.format}: {', '.join(told)}."


def _key_parts(sources: Mapping[str, str], values: Mapping[str, bytes]) -> dict[str, str]:
    """The fields that `keys.pxd` joins into the key."""
    target = next(field for field in KEY_FIELDS if field in sources)
    if target in ("key", "id"):
        return {"target": sources[target]}
    url = values.get("url") or values.get("path", b"")
    parts = {"target": sources[target]}
    if "host" in sources and b"://" not in url[:10]:
        parts["host"] = sources["host"]
    return parts | {field: sources[field] for field in ("query", "slice") if field in sources}


class ReadingNotes:
    """Filled in by all of a reader's streams, only when one of them shows something new."""

    def __init__(self, notices: Notices) -> None:
        self.notices = notices
        self._sources: dict[str, dict[str, None]] = {}
        self._names: dict[str, None] = {}
        self._expected: dict[str, str] = {}
        self._found: set[str] = set()

    def expect(self, mapping: Mapping[str, str]) -> None:
        self._expected |= named_fields(mapping)

    def see_name(self, name: str, label: Label) -> None:
        if label.trust == Trust.CHOSEN:
            self._found.add(label.role)
        if name and len(self._names) < _MOST_NAMES:
            self._names[printable(name, _SHOWN_CHARACTERS)] = None

    def see_request(
        self,
        format_name: str,
        holder: str | None,
        sources: Mapping[str, str],
        values: Mapping[int, bytes],
    ) -> None:
        """`holder` is the field of a shipper's record that the line stood in."""
        self._add("format", format_name if holder is None else f"{format_name} inside {holder}")
        texts = {FIELDS[number]: text for number, text in values.items()}
        for part, source in _key_parts(sources, texts).items():
            self._add(part, source)
        for part, fields in (("size", "size bytes"), ("cache", "cache"), ("time", "date time")):
            for field in fields.split():
                if field in sources:
                    self._add(part, sources[field])
        for field, name in self._expected.items():
            if sources.get(field) in (name, f"field {name}", f"column {name}"):
                self._found.add(field)

    def warn_of_two_sizes(self, first_field: int) -> None:
        self.notices.warn_of_format(
            "two numbers stand between the status and the referer, and the first is read as the "
            "size. If it is something else, such as $request_length, give --field "
            f"bytes={first_field + 1}, or your log_format with --format. If it is the size, "
            f"--field bytes={first_field} ends this warning."
        )

    def warn_of_list(self, repeated_name: str) -> None:
        self.notices.warn_of_format(
            f"one line holds several requests, each with its {printable(repeated_name, 60)}. ttld "
            "reads one a line. Split the list with jq, as in jq -c '.hits.hits[]' for "
            "Elasticsearch, jq -c '.records[]' for Azure, or jq -r '.data.result[].values[][1]' "
            "for Loki."
        )

    def reading(self) -> LogReading:
        key = " + ".join(filter(None, map(self._told, ("host", "target", "query", "slice"))))
        return LogReading(
            self._told("format", " and "),
            key or None,
            self._told("size"),
            self._told("cache"),
            self._told("time", " and "),
        )

    def names_in_log(self) -> str:
        if not self._names:
            return "The log's fields have no names. In a combined line, give a field's number."
        return f"The log's fields are {', '.join(self._names)}."

    def has_names(self) -> bool:
        return bool(self._names)

    def unmatched_fields(self) -> Iterator[str]:
        missing = [
            f"--field {field}={printable(name, _SHOWN_CHARACTERS)}"
            for field, name in self._expected.items()
            if field not in self._found
        ]
        if missing:
            verb = "matches" if len(missing) == 1 else "match"
            yield f"{' and '.join(missing)} {verb} no field in any line. {self.names_in_log()}"

    def _add(self, part: str, source: str) -> None:
        sources = self._sources.setdefault(part, {})
        if len(sources) < _MOST_SOURCES:
            sources[printable(source, _SHOWN_CHARACTERS)] = None

    def _told(self, part: str, separator: str = " or ") -> str | None:
        return separator.join(self._sources.get(part, ())) or None
