"""The fields of ttld's line that depend on the location: its key, and what nginx stored."""

from typing import NamedTuple

from ttld.enforce.setup.keys import Key
from ttld.enforce.setup.maps import Maps, short_hash
from ttld.enforce.setup.syntax import time_in_seconds
from ttld.enforce.setup.zones import CachedLocation

_STATUSES_VALID_BY_DEFAULT = ("200", "301", "302")


class Fields(NamedTuple):
    """Each is an nginx expression, named as its label. `known` says whether to log at all."""

    known: str
    zone: str
    key: str
    status: str
    size: str
    bytes: str
    gzip: str
    range: str
    stored: str
    fresh: str
    control: str

    @property
    def mark(self) -> str:
        """What a location sets $ttld_cache to, to choose these."""
        return short_hash(tuple(self))


def fields_of(cached: CachedLocation, key: Key, maps: Maps) -> Fields:
    ignored = {name.lower() for name in cached.all_args("ignore_headers")}

    def header(name: str) -> str:
        return "" if name in ignored else "$upstream_http_" + name.replace("-", "_")

    lifetimes = header("x-accel-expires") + header("cache-control") + header("expires")
    fields = Fields(
        known=key.known_if,
        zone=cached.zone,
        key=key.text,
        status=_status(cached, maps),
        size="$upstream_http_content_length",
        bytes="$body_bytes_sent",
        gzip="$gzip_ratio" if cached.block.setting("gzip").lower() == "on" else "",
        range="" if _stores_ranges(cached) else "$sent_http_content_range",
        stored=_stored(cached, header("set-cookie"), maps),
        fresh=_fresh(cached, lifetimes, maps),
        control=_control(header("x-accel-expires"), header("cache-control"), maps),
    )
    if not key.slice_bytes:
        return fields
    # What was sent is known only for the whole response, not for each of its slices.
    entries = {"": str(key.slice_bytes), "default": fields.size}
    size = maps.derive("size", "A slice's own size.", fields.size, entries)
    return fields._replace(size=size, bytes="", gzip="", range="")


def _stores_ranges(cached: CachedLocation) -> bool:
    """Then an object is the range that was fetched, and not the whole file."""
    return any(
        [arg.lower() for arg in each.args[:1]] in (["range"], ["http_range"]) and any(each.args[1:])
        for each in cached.directives("set_header") + cached.directives("param")
    )


def _status(cached: CachedLocation, maps: Maps) -> str:
    pages = cached.block.inherited("error_page")
    if not any(arg.startswith("=") for page in pages for arg in page.args):
        return "$status"
    return maps.define(
        "true_status",
        "The origin's error, also where an error_page hides it from the client.",
        "$upstream_cache_status $upstream_status",
        {r"~^(?:MISS|EXPIRED) .*([45]\d\d)$": "$1", "default": "$status"},
    )


def _stored(cached: CachedLocation, cookie: str, maps: Maps) -> str:
    if cached.setting("buffering").lower() == "off":
        return "0"
    if not (reasons := [each for each in (cookie, *cached.all_args("no_cache")) if each]):
        return ""
    return maps.derive(
        "stored",
        "0 for a response that was fetched, and that a cookie or a no_cache rule kept out.",
        "|".join(["$upstream_cache_status", *reasons]),
        {r"~^(?:MISS|EXPIRED|BYPASS)\|.*[^0|]": "0"},
    )


def _fresh(cached: CachedLocation, lifetimes: str, maps: Maps) -> str:
    """The first rule that fits wins, and only if no header holds a number."""
    entries: dict[str, str] = {}
    for rule in cached.directives("cache_valid"):
        *statuses, time = rule.args
        if (seconds := time_in_seconds(time)) is None:
            return ""
        patterns = [
            {"any": r"[1-4]\d\d", "200": "200|304"}.get(status, status)
            for status in statuses or _STATUSES_VALID_BY_DEFAULT
            if status == "any" or (status.isascii() and status.isdigit())
        ]
        entries.setdefault(rf"~(?:^| )(?:{'|'.join(patterns)}):\D*$", str(seconds))
    purpose = f"The seconds that {cached.module}_cache_valid gives a response just fetched."
    return (
        maps.derive("fresh", purpose, f"$upstream_status:{lifetimes}", entries) if entries else ""
    )


def _control(accel_expires: str, cache_control: str, maps: Maps) -> str:
    if not accel_expires:
        return cache_control
    entries = {"": cache_control, "0": "no-store", r"~^\d+$": f"max-age={accel_expires}"}
    purpose = "Cache-Control, unless X-Accel-Expires overrules it."
    return maps.derive("control", purpose, accel_expires, entries)
