"""Rebuilds the URI that proxy_pass sends upstream, which is the end of nginx's default key.

No variable holds it. ngx_http_proxy_create_key takes the client's own text if nothing rewrote the
URI and proxy_pass has no path. Otherwise it takes $uri and escapes it again, which a map cannot
do. So each map here covers the requests for which the result is certain, and gives "" for the
others, which are then not logged.
"""

from ttld.enforce.setup.maps import Maps

# What no version of nginx escapes, and the escapes that every version writes.
UNESCAPED = r"[\w!$&'()*+,./:;=@\[\]~-]"
_ESCAPE = r"%(?:[0189A-F][0-9A-F]|2[035]|[37]F)"
# A path that comes out the same after nginx has decoded, normalised and escaped it.
_CANONICAL = rf"(?![^?\n]*(?://|/\.\.?[/?\n]))(?:{UNESCAPED}|{_ESCAPE})++"
_NEEDS_NO_ESCAPE = rf"[^\n]*\n({UNESCAPED}+)\z"
_WITH_QUERY = "$1$is_args$args"

FIRST_URI = "$ttld_first_uri"


class UpstreamUri:
    """`may_be_rewritten` is whether the URI can change at all on its way to the location.

    Whether it did is seen by comparing it with the first. `may_look_unchanged` says that a rewrite
    could leave it the same, and still make nginx escape it again.
    """

    def __init__(self, maps: Maps, *, may_be_rewritten: bool, may_look_unchanged: bool) -> None:
        self._maps = maps
        self._may_be_rewritten = may_be_rewritten
        self._may_look_unchanged = may_look_unchanged

    def without_path(self) -> str:
        """For a proxy_pass that has no path."""
        if not self._may_be_rewritten:
            return "$request_uri"
        unchanged = rf"{_CANONICAL}(?:\?[^#\n]+)?\n" if self._may_look_unchanged else ""
        entries = {f"~^0{unchanged}": "$request_uri", f"~^1{_NEEDS_NO_ESCAPE}": _WITH_QUERY}
        return self._derive(entries)

    def escaped(self) -> str:
        """$uri as nginx escapes it, with the query."""
        entries = {f"~^{_NEEDS_NO_ESCAPE}": _WITH_QUERY, rf"~^0({_CANONICAL})[?\n]": _WITH_QUERY}
        if not self._may_look_unchanged:  # then nginx escapes only a path that came with escapes
            entries[r"~^0[^%?\n]*(?:\?[^\n]*)?\n(.*)\z"] = _WITH_QUERY
        return self._derive(entries)

    def _derive(self, entries: dict[str, str]) -> str:
        source = f"{self._was_rewritten()}$request_uri\n$uri"
        purpose = "The URI that went upstream, or nothing where that is not certain."
        return self._maps.derive("uri", purpose, source, entries)

    def _was_rewritten(self) -> str:
        if not self._may_be_rewritten:
            return "0"
        purpose = "The URI before any rewrite. nginx works it out once, at the server's `set`."
        self._maps.define("first_uri", purpose, "", {"default": "$uri?$args"}, is_volatile=False)
        entries = {r"~(?s)^(.*)\n\1\z": "0", "default": "1"}
        source = f"{FIRST_URI}\n$uri?$args"
        return self._maps.define("rewritten", "Whether the URI has changed.", source, entries)
