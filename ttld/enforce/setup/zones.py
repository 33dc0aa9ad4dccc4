"""The cache zones that a config declares, and the locations that store in them."""

from collections.abc import Iterator
from typing import NamedTuple

from ttld.enforce.setup.syntax import size_in_bytes, time_in_seconds
from ttld.enforce.setup.tree import Directive

# Each of these modules has the same cache directives, under its own prefix.
MODULES = ("proxy", "fastcgi", "uwsgi", "scgi")
_DEFAULT_INACTIVE_SECONDS = 600


class Zone(NamedTuple):
    name: str
    module: str
    directive: Directive
    keys_zone_bytes: int | None
    max_size_bytes: int | None
    min_free_bytes: int | None
    inactive_seconds: int


class CachedLocation(NamedTuple):
    block: Directive
    """A `location`, or an `if` in one whose `if`s choose between upstreams."""
    module: str
    upstream: str
    """The argument of proxy_pass, or of its kin."""

    @property
    def location(self) -> Directive:
        return self.block.enclosing("location")

    @property
    def server(self) -> Directive:
        return self.block.enclosing("server")

    @property
    def zone(self) -> str:
        """Its name, which may hold variables."""
        return self.setting("cache")

    def setting(self, suffix: str, default: str = "") -> str:
        return self.block.setting(f"{self.module}_{suffix}", default)

    def directives(self, suffix: str) -> list[Directive]:
        return self.block.inherited(f"{self.module}_{suffix}")

    def all_args(self, suffix: str) -> list[str]:
        return [arg for directive in self.directives(suffix) for arg in directive.args]


def zones_in(http: Directive) -> Iterator[Zone]:
    for module in MODULES:
        for directive in http.own(f"{module}_cache_path"):
            options = dict(arg.partition("=")[::2] for arg in directive.args[1:])
            name, _, keys_zone_size = options.get("keys_zone", "").partition(":")
            inactive_seconds = time_in_seconds(options.get("inactive", ""))
            if name:
                yield Zone(
                    name,
                    module,
                    directive,
                    size_in_bytes(keys_zone_size),
                    size_in_bytes(options.get("max_size", "")),
                    size_in_bytes(options.get("min_free", "")),
                    _DEFAULT_INACTIVE_SECONDS if inactive_seconds is None else inactive_seconds,
                )


def cached_locations(block: Directive) -> Iterator[CachedLocation]:
    for inner in block.own("server") + block.own("location"):
        if inner.name == "location":
            # An `if` inherits its location's upstream. A nested location does not.
            own_upstream = _upstream_of(inner)
            upstreams = [(inner, own_upstream)]
            if any(map(_upstream_of, inner.own("if"))):
                upstreams += [
                    (each, _upstream_of(each) or own_upstream) for each in inner.own("if")
                ]
            for place, upstream in upstreams:
                if upstream and place.setting(f"{upstream[0]}_cache", "off") != "off":
                    yield CachedLocation(place, *upstream)
        yield from cached_locations(inner)


def _upstream_of(block: Directive) -> tuple[str, str] | None:
    passes = ((module, each.args[0]) for module in MODULES for each in block.own(f"{module}_pass"))
    return next(passes, None)
