"""Works out what a name in a log may stand for, at any nesting and under any prefix.

This runs once for each name. It only says what to expect: `formats/choice.pyx` then decides on each
line, by the values.
"""

import enum
import functools
import re
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from ttld.logs.fields.names import (
    KEY_FIELDS,
    NOT_LOGGED,
    SPELLINGS,
    VENDORS,
    plain,
    replaced_fields,
)

FieldMapping = tuple[tuple[str, str], ...]


class Trust(enum.IntEnum):
    """How far a name can be believed. In the order of label_table.pxd."""

    CHOSEN = 0  # by the operator
    SPECIFIC = 1  # such as `http_host`
    COMMON = 2  # such as `host`, which has other uses
    GUESSED = 3  # such as `site_host`: it counts only with a value that fits


class Hint(enum.IntFlag):
    """What a name says about the line that it is in. As in label_table.pxd."""

    NONE = 0
    MESSAGE = 1
    SHIPPER = 2
    CLIENT = 4
    USER = 8
    OWN_LINE = 16


class Label(NamedTuple):
    role: str
    trust: Trust = Trust.GUESSED
    rank: int = 500  # of two values that fit equally well, the lower is read
    depth: int = 0  # how many objects enclose its record, not counting `request` and the like
    record: int = 0  # a hash of their names
    hints: Hint = Hint.NONE
    vendor: int = 0  # its place in VENDORS, from 1


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_KNOWN = {
    plain(name): Label(role, Trust.COMMON if name.endswith("?") else Trust.SPECIFIC, rank + 1)
    for role, names in SPELLINGS.items()
    for rank, name in enumerate(names)
}
KNOWN_NAMES = frozenset(_KNOWN)
_VENDOR_NUMBERS = {
    plain(name): number + 1 for number, names in enumerate(VENDORS.values()) for name in names
}
_HINTS = {
    name: hint
    for hint, names in {
        Hint.MESSAGE: "msg message level severity",
        Hint.SHIPPER: "sourcetype beat agenttype ecs input kubernetes containerid containername "
        "logfile cursor fluentdtag",
        Hint.OWN_LINE: "ttld",
    }.items()
    for name in names.split()
}
# Objects that only group the fields of one record.
_REQUEST_GROUPS = _words("request req httprequest requestheaders reqheaders")
_RESPONSE_GROUPS = _words("response resp res respheaders responseheaders")
_GROUPS = _REQUEST_GROUPS | _RESPONSE_GROUPS | _words("http url headers header body cache")
_HEADER_GROUPS = _words("headers header requestheaders reqheaders respheaders responseheaders")
_RESPONSE_HEADERS = _words("size mime range cache vary")
# A name with one of these words is about something else than the request and its response.
_OTHER_SUBJECTS = _words(
    "upstream origin backend proxy client remote peer user agent useragent ua referer referrer ref "
    "cookie cookies forwarded xff geo geoip tls ssl kubernetes k8s docker container pod node "
    "machine instance computername beat process error err source src destination dest labels tags "
    "ecs cloud params location redirect trace span session auth token waf firewall rule script "
    "file logger service cluster route router received recv control ttl age expires modified "
    "taken duration latency elapsed ingest ingested observed receive parent"
)
_OTHER_OBJECTS = _OTHER_SUBJECTS - {"proxy", "router"} | {"host"}
_CLIENTS_OBJECTS = _words("query querystring args params cookie cookies")  # at any depth
_GUESSES = {
    **dict.fromkeys(("servername", "sn", "site", "xforwardedhost", "httpxforwardedhost"), "host"),
    **dict.fromkeys(("params", "parameters", "arguments", "search"), "query"),
}
_USER_NAMES = _words("user ident logname authuser")
_CLIENT = re.compile(r"remote|client|peer|addr|ip$")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z0-9]+")
_TYPE_SUFFIX = re.compile(r"(?:_[sdb]|\.keyword)$")  # of Azure's and Elasticsearch's exports
_LAST_RANK = 400


def _known_end(parts: Sequence[str]) -> tuple[Label, Sequence[str]] | None:
    """The longest end of the path that is a known name, and what encloses it."""
    for start in range(len(parts)):
        if label := _KNOWN.get("".join(parts[start:])):
            return label, parts[:start]
    return None


def _is_about_another(parents: Sequence[str]) -> bool:
    return not _CLIENTS_OBJECTS.isdisjoint(parents) or not _OTHER_OBJECTS.isdisjoint(parents[-1:])


def _inside(label: Label, name: str, parents: Sequence[str]) -> Label:
    """What a known name means within these objects."""
    if not parents:
        return label
    ignored, role = Label("ignored"), label.role
    in_response = not _RESPONSE_GROUPS.isdisjoint(parents)
    if _is_about_another(parents) and not (role == "cache" and parents[-1] == "upstream"):
        return ignored
    if parents[-1] in _HEADER_GROUPS:
        # Clients choose the request's headers, so only these two are believed.
        is_read = role in _RESPONSE_HEADERS if in_response else name in ("host", "acceptencoding")
        if not is_read or name == "range":
            return ignored
    if not in_response and not _REQUEST_GROUPS.isdisjoint(parents):
        is_about_the_request = role in ("size", "size_or_bytes", "bytes", "mime", "range", "text")
        if is_about_the_request and not name.startswith("resp") and "sent" not in name:
            return ignored
    if role in ("id", "key") and label.trust == Trust.COMMON and parents[-1] in _GROUPS:
        return ignored
    if parents[-1] in _GROUPS and role in ("host", "size"):
        return label._replace(trust=Trust.SPECIFIC)
    return label


def _guess(leaf: str, parents: Sequence[str]) -> Label:
    """From the words of a name that is not in the table."""
    words = [word.lower() for word in _WORD.findall(leaf)]
    if _is_about_another(parents):
        return Label("ignored")
    if role := _GUESSES.get(plain(leaf)):
        return Label(role if _HEADER_GROUPS.isdisjoint(parents) else "ignored")
    if "cache" in words and _words("control key ttl age zone tag tags id").isdisjoint(words):
        is_anothers = not _words("origin parent tiered").isdisjoint(words)
        is_clients = not _HEADER_GROUPS.isdisjoint(parents) and _RESPONSE_GROUPS.isdisjoint(parents)
        return Label("ignored" if is_anothers or is_clients else "cache")
    if not _OTHER_SUBJECTS.isdisjoint(words) or not _HEADER_GROUPS.isdisjoint(parents):
        return Label("ignored")
    for start in range(1, len(words)):
        label = _KNOWN.get("".join(words[start:]))
        if label is None or label.role in ("key", "id", "text", "date", "range", "encoding"):
            continue
        is_a_size = label.role in ("size", "size_or_bytes", "bytes")
        if is_a_size and (label.trust == Trust.COMMON or {"request", "req"} & set(words)):
            break
        return Label(label.role, rank=_LAST_RANK + label.rank)
    if not _words("time timestamp datetime").isdisjoint(words) or words[-1:] == ["at"]:
        return Label("time")
    is_sent = _words("response resp sent out") & set(words) and "header" not in leaf.lower()
    return Label("bytes" if is_sent and _words("bytes size length") & set(words) else "unknown")


def _usual_label(names: Sequence[str], parts: Sequence[str]) -> tuple[Label, Sequence[str]]:
    if names[-1] in ("_id", "_index", "_type", "_score"):  # Elasticsearch's own
        return Label("ignored"), ()
    if parts[-2:] == ["server", "address"]:  # OpenTelemetry's
        return Label("host"), parts[:-2]
    if found := _known_end(parts):
        label, parents = found
        label = _inside(label, "".join(parts[len(parents) :]), parents)
        if names[-1] == "@timestamp":  # a shipper sets this one if the server does not
            label = label._replace(rank=_LAST_RANK)
        return label, parents
    return _guess(names[-1], parts[:-1]), parts[:-1]


@functools.lru_cache(maxsize=4096)
def label_for(name: str, mapping: FieldMapping = ()) -> Label:
    """`name` has a dot between the names of nested objects. `mapping` is the operator's."""
    names = [part for part in _TYPE_SUFFIX.sub("", name).split(".") if plain(part)] or [""]
    parts = ["document" if part == "_source" else plain(part) for part in names]
    label, parents = _usual_label(names, parts)
    replaced = replaced_fields(dict(mapping))
    is_key_chosen = any(field in KEY_FIELDS and own != NOT_LOGGED for field, own in mapping)
    if label.role in replaced or (label.role == "text" and is_key_chosen):
        label = Label("ignored")
    ends = {plain(name)} | {
        "".join(parts[start:])
        for start in range(len(parts))
        if not _is_about_another(parts[:start]) and _HEADER_GROUPS.isdisjoint(parts[:start])
    }
    for field, own_name in mapping:
        if own_name != NOT_LOGGED and plain(own_name) in ends:
            # The operator may leave out the objects around a name. A whole path comes first.
            label = Label(field, Trust.CHOSEN, plain(own_name) != plain(name))
    record = [part for part in parents if part not in _GROUPS]
    hints = _HINTS.get("".join(parts), Hint.NONE)
    if parts[-1] in _USER_NAMES:
        hints |= Hint.USER
    if names[-1] in ("@version", "_index"):
        hints |= Hint.SHIPPER
    if _CLIENT.search("".join(parts)):
        hints |= Hint.CLIENT
    if parts == ["key"] and label.role == "key":
        hints |= Hint.OWN_LINE
    return label._replace(
        depth=min(len(record), 255),
        record=zlib.crc32(".".join(record).encode(errors="replace")),
        hints=hints,
        vendor=_VENDOR_NUMBERS.get(parts[-1], 0),
    )
