"""Works out an expression that equals a location's cache key at the time that nginx logs.

The key's variables are read only then. To read them earlier would fix the value of the operator's
maps before a rewrite, and could change the key itself.
"""

import re
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from ttld.base.text import printable
from ttld.enforce.setup import rewrites
from ttld.enforce.setup.maps import Maps
from ttld.enforce.setup.syntax import VARIABLE, size_in_bytes, statement, variables_in
from ttld.enforce.setup.tree import Directive
from ttld.enforce.setup.upstream_uri import UNESCAPED, UpstreamUri
from ttld.enforce.setup.zones import CachedLocation

_FIRST_SLICE = "$ttld_first_slice"

_CHANGES_DURING_A_REQUEST = re.compile(
    r"msec|time_\w+|date_\w+|request_time|request_completion|connection_time|status|gzip_ratio"
    r"|(body_)?bytes_sent|(upstream|sent_http|sent_trailer|tcpinfo|connections)_\w+"
)
_URL = re.compile(r"(https?://)(unix:[^:]*:?|[^/?]+)(.*)", re.IGNORECASE | re.DOTALL)
_DEFAULT_PORTS = {"http://": ":80", "https://": ":443"}
_ORIGIN_IN_A_MAP = r"~*^(?!\w+://unix:)(?|(http://[^/?\n]+?)(?::80)?|(https://[^/?\n]+?)(?::443)?)"


class UnknownKeyError(Exception):
    """Its text completes "is not logged, because"."""


class Key(NamedTuple):
    text: str
    known_if: str = "1"
    """Empty for the requests whose key cannot be rebuilt."""
    first_lines: tuple[str, ...] = ()
    """What must run at the start of the location."""
    slice_bytes: int = 0
    after_break: "Key | None" = None
    """The key instead, when a `rewrite ... break` has matched."""


def _variables_of(table: Directive) -> list[str]:
    parts = [table.args[0], *(arg for row in table.children for arg in row.args)]
    return list(dict.fromkeys(variables_in(" ".join(parts))))


class KeyFinder:
    def __init__(self, http: Directive, maps: Maps) -> None:
        self._maps = maps
        self._operator_maps = {each.args[1][1:].lower(): each for each in http.own("map")}
        self._assigned = {
            arg[1:].lower()
            for each in http.walk()
            if each.name.startswith(("set", "geo", "split_clients")) or each.name.endswith("_set")
            for arg in each.args[: 1 if each.name == "set" else 2]
        }
        self._made_from: dict[str, list[str]] = defaultdict(list)
        for name, table in self._operator_maps.items():
            self._made_from[name] = _variables_of(table)
        for each in http.walk():
            if each.name == "set":
                self._made_from[each.args[0][1:].lower()] += variables_in(each.args[1])
        self._rewrites_in = cache(rewrites.rewrites_in)

    def key_of(self, cached: CachedLocation) -> Key:
        for limit in cached.location.own("limit_except"):
            if "GET" not in map(str.upper, limit.args):
                raise UnknownKeyError("nginx runs no `set` for a GET under this limit_except")
        self._require_steady(cached.zone)
        if any(name.isdigit() for name in variables_in(cached.zone)):
            raise UnknownKeyError("its zone is named by a numbered capture. Use a named one")
        if cached.directives("cache_key"):
            key = self._written_key(cached, cached.setting("cache_key"))
        elif cached.module != "proxy":
            raise UnknownKeyError(f"it has no {cached.module}_cache_key")
        elif variables_in(cached.upstream):
            key = self._default_key_by_variables(cached)
        else:
            key = self._default_key(cached)
        return self._with_slices(cached, key)

    def _written_key(self, cached: CachedLocation, text: str) -> Key:
        if not text:
            raise UnknownKeyError("its cache key is empty")
        self._require_steady(text)
        captures = sorted({name for name in variables_in(text) if name.isdigit()})
        if not captures:
            return Key(text)
        self._require_captures_of_the_location(cached, text)
        first_lines = []
        for digit in captures:
            # `set` would escape a capture that it copied itself.
            entries = {"default": f"${digit}"}
            now = self._maps.define(f"now_{digit}", "A capture.", "", entries, is_volatile=True)
            first_lines.append(statement("set", f"$ttld_{digit}", now))
        kept = VARIABLE.sub(lambda found: f"${{ttld_{found[1]}}}" if found[1] else found[0], text)
        return Key(kept, first_lines=tuple(first_lines))

    def _require_steady(self, expression: str) -> None:
        names = variables_in(expression)
        for name in names:
            if table := self._operator_maps.get(name):
                if table.own("volatile"):
                    names += [each for each in _variables_of(table) if each not in names]
            elif name not in self._assigned and _CHANGES_DURING_A_REQUEST.fullmatch(name):
                raise UnknownKeyError(f"${name} in its key has another value when nginx logs")

    def _require_captures_of_the_location(self, cached: CachedLocation, text: str) -> None:
        """Any later regex that matches replaces $1, also one in a map."""
        steps = rewrites.steps_of(cached.location)
        used = [text, cached.zone, cached.upstream]
        used += [each.args[1] for each in steps if each.name == "set"]
        if (
            not rewrites.modifier_and_name(cached.location)[0].startswith("~")
            or any(each.name == "rewrite" for each in steps)
            or any("~" in "".join(each.args) for each in cached.location.own("if"))
            or not self._operator_maps.keys().isdisjoint(variables_in(" ".join(used)))
        ):
            raise UnknownKeyError(
                "its key has a numbered capture such as $1, and more than one regex could have "
                "set it. A named capture would do"
            )

    def _default_key(self, cached: CachedLocation) -> Key:
        url = _URL.fullmatch(cached.upstream)
        if not url:
            raise UnknownKeyError(f"'{printable(cached.upstream, 80)}' is not an HTTP URL")
        scheme, host, path = url.groups()
        if host.startswith("unix:") and not host.endswith(":"):
            raise UnknownKeyError(
                "nginx puts a zero byte in the default key of a Unix socket, which no purge can "
                "carry. A proxy_cache_key would do, but a new key empties the cache"
            )
        origin = scheme + host.removesuffix(_DEFAULT_PORTS[scheme.lower()])
        if path:
            return self._default_key_with_path(cached, origin, path)
        uri = self._upstream_uri(cached).without_path()
        return Key(origin + uri, "1" if uri == "$request_uri" else uri)

    def _default_key_with_path(self, cached: CachedLocation, origin: str, path: str) -> Key:
        """The path replaces the location's prefix, unless a `rewrite ... break` has matched."""
        modifier, prefix = rewrites.modifier_and_name(cached.location)
        steps = rewrites.steps_of(cached.location)
        breaks = any(map(rewrites.breaks, steps))
        if modifier not in ("", "=", "^~") or not re.fullmatch(f"{UNESCAPED}*", prefix, re.ASCII):
            raise UnknownKeyError("proxy_pass has a path, and the location is not a plain prefix")
        # The location's marks can tell only whether one of its own `rewrite ... break` matched.
        has_upstream_in_if = any(each.own("proxy_pass") for each in cached.location.own("if"))
        if (
            self._rewrites_in(cached.server).may_break_before_locations
            or rewrites.may_break_unseen(steps)
            or (breaks and has_upstream_in_if)
        ):
            raise UnknownKeyError(
                "a `break` or a script decides whether proxy_pass adds its path to the key"
            )
        uri = self._upstream_uri(cached, has_path=True).escaped()
        purpose = "What follows the location's prefix."
        rest = self._maps.derive("rest", purpose, uri, {f"~^.{{{len(prefix)}}}(.*)": "$1"})
        return Key(
            origin + path + rest, uri, after_break=Key(origin + uri, uri) if breaks else None
        )

    def _default_key_by_variables(self, cached: CachedLocation) -> Key:
        """A URL with a path goes upstream as it is. One without gets the request's URI."""
        if "unix:" in cached.upstream:
            raise UnknownKeyError("proxy_pass names a Unix socket by variables")
        url = self._written_key(cached, cached.upstream)
        has_path = re.search(r"(?<![:/])/|\$request_uri|\$uri\b", cached.upstream)
        uri = "" if has_path else self._upstream_uri(cached).without_path()
        entries = {
            rf"{_ORIGIN_IN_A_MAP}(/[^\n]*)\n": "$1$2",
            rf"{_ORIGIN_IN_A_MAP}(\?[^\n]*)\n": "$1/$2",
            rf"{_ORIGIN_IN_A_MAP}\n(.+)": "$1$2",
        }
        purpose = "The URL that proxy_pass asked for, without a default port."
        key = self._maps.derive("url", purpose, f"{url.text}\n{uri}", entries)
        return Key(key, key, url.first_lines)

    def _upstream_uri(self, cached: CachedLocation, *, has_path: bool = False) -> UpstreamUri:
        server = self._rewrites_in(cached.server)
        modifier, name = rewrites.modifier_and_name(cached.location)
        # The default `index` sends a folder's URI on to whichever location fits index.html.
        may_be_rewritten = server.anywhere or modifier.startswith("~") or name.endswith(".html")
        for try_files in cached.location.own("try_files"):
            keeps_uri = set(try_files.args[:-1]) <= {"$uri", "$uri/", "/dev/null", ""}
            if (has_path or may_be_rewritten) and not keeps_uri:
                raise UnknownKeyError("try_files may change $uri, which is part of its default key")
        may_look_unchanged = (
            server.before_locations
            or any(map(rewrites.rewrites_uri, rewrites.steps_of(cached.location)))
            or (modifier == "@" and server.in_a_location)
        )
        return UpstreamUri(
            self._maps, may_be_rewritten=may_be_rewritten, may_look_unchanged=may_look_unchanged
        )

    def _all_sources(self, expression: str) -> set[str]:
        """Its variables, and those that the operator's maps and `set`s make them from."""
        found: set[str] = set()
        waiting = variables_in(expression)
        for name in waiting:
            if name not in found:
                found.add(name)
                waiting += self._made_from.get(name, [])
        return found

    def _with_slices(self, cached: CachedLocation, key: Key) -> Key:
        slice_bytes = size_in_bytes(cached.block.setting("slice"))
        sent = cached.all_args("set_header") + cached.all_args("param")
        if not slice_bytes or "slice_range" not in self._all_sources(" ".join([key.text, *sent])):
            return key
        if "slice_range" not in variables_in(key.text):
            raise UnknownKeyError(
                "it fetches slices, but its cache key does not name $slice_range itself"
            )
        if rewrites.can_rewrite_away(cached.location):
            # To read $slice_range starts slicing, which would go on in the next location.
            raise UnknownKeyError("it fetches slices, and a rewrite can send requests elsewhere")
        purpose = "The slice of this line. The main request fetched the first, and is logged last."
        entries = {"0": "$slice_range", "default": _FIRST_SLICE}
        self._maps.define("slice", purpose, "$request_length", entries, is_volatile=True)
        text = VARIABLE.sub(
            lambda found: (
                "${ttld_slice}" if variables_in(found[0]) == ["slice_range"] else found[0]
            ),
            key.text,
        )
        first_lines = (*key.first_lines, statement("set", _FIRST_SLICE, "$slice_range"))
        return Key(text, "$ttld_slice", first_lines, slice_bytes)
