"""Puts the parts together: from an nginx config and ttld's own, a patch and notes."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ttld.base.addresses import parse_address
from ttld.base.text import printable
from ttld.config.settings import Config, Enforce
from ttld.enforce.setup import advice
from ttld.enforce.setup.access_logs import HIDE_SLICES_LINE, AccessLogs
from ttld.enforce.setup.coverage import Coverage
from ttld.enforce.setup.log_line import (
    CONDITION,
    FORMAT_NAME,
    log_destination,
    log_format,
    reachable,
)
from ttld.enforce.setup.maps import Maps
from ttld.enforce.setup.marks import MarkLines
from ttld.enforce.setup.patch import Patch
from ttld.enforce.setup.program import installed_build
from ttld.enforce.setup.purge_server import is_local, is_purge_server, purge_server
from ttld.enforce.setup.syntax import statement, variables_in
from ttld.enforce.setup.tree import OWN_FOLDER, Directive, NginxConfig
from ttld.enforce.setup.upstream_uri import FIRST_URI
from ttld.enforce.setup.zones import cached_locations, zones_in
from ttld.errors import TtldError, UsageError

_HEADING = (
    "# Written by `ttld setup nginx`. Run it again after you change a cache, a key or a log.\n\n"
)
_MANY_VARIABLES = 30


class Proposal(NamedTuple):
    patch: bytes
    """Empty if the config needs no change."""
    cached_locations: int
    logged_locations: int
    capacity_lines: list[str]
    notes: list[str]


def set_up_nginx(main_file: Path, config: Config) -> Proposal:
    if config.enforce and config.enforce.proxy != "nginx":
        raise UsageError(f"the config enforces on {config.enforce.proxy}, not on nginx.")
    return _Setup(main_file, config).proposal()


class _Setup:
    def __init__(self, main_file: Path, config: Config) -> None:
        self._config = config
        self._destination = log_destination(config)
        self._nginx = NginxConfig(main_file)
        self._http = _http_block(self._nginx.root, main_file)
        self._zones = list(zones_in(self._http))
        self._locations = list(cached_locations(self._http))
        if not self._locations:
            raise TtldError(
                f"{printable(str(main_file))} caches nothing: no location has both a proxy_pass "
                "and a proxy_cache, or their fastcgi, uwsgi or scgi kin. Set up a cache first."
            )
        self._build = cache(installed_build)
        self._patch = Patch()
        self._notes: list[str] = []

    def proposal(self) -> Proposal:
        maps = Maps()
        logs = AccessLogs(self._http, self._destination, maps, self._build)
        coverage = Coverage(self._http, self._zones, self._locations, maps, logs)
        self._notes += _coverage_notes(coverage)
        # With nothing left to log, an earlier patch's marks must still go.
        if coverage.logged or self._nginx.own_file("maps.conf"):
            self._add_logging(coverage, maps, logs)
        if coverage.logged:
            self._add_purging(self._config.enforce)
        self._note_outside_includes()
        names = {cached.zone for cached in self._locations}
        by_variable = any(map(variables_in, names))
        zones = [zone for zone in self._zones if by_variable or zone.name in names]
        self._notes += [note for zone in zones for note in advice.zone_notes(zone, self._config)]
        self._notes += advice.capacity_notes(zones, self._config)
        self._notes += advice.storing_notes(self._locations)
        return Proposal(
            self._patch.diff(),
            len(self._locations),
            len(coverage.logged),
            advice.capacity_lines(zones),
            list(dict.fromkeys(self._notes)),
        )

    def _add_logging(self, coverage: Coverage, maps: Maps, logs: AccessLogs) -> None:
        http, patch = self._http, self._patch
        self._take_over([each for each in http.children if _is_from_the_shipped_log_file(each)])
        logs_subrequests = any(each.key.slice_bytes for each in coverage.logged.values()) or any(
            each.name == "log_subrequest" for each in http.walk()
        )
        all_fields = dict.fromkeys(f for each in coverage.logged.values() for f in each.fields)
        format_text = log_format(all_fields, maps, logs_subrequests=logs_subrequests)
        # A log_format must stand above its first use, and a map below any map_hash_* setting.
        self._write_own_file("format.conf", format_text, is_first=True)

        marks = MarkLines(http, maps)
        for cached, logged in coverage.logged.items():
            logs.add(cached.block, has_slices=bool(logged.key.slice_bytes))
            if logged.needs_first_uri:
                marks.add_line(cached.server, statement("set", FIRST_URI, FIRST_URI))
        for location in logs.hiding_slices:
            marks.add_line(location, HIDE_SLICES_LINE)
        marks.add_marks(coverage.marks())
        marks.write(patch)
        logs.write(patch, self._nginx.own_file("maps.conf"))
        users = [CONDITION, format_text, *sorted(logs.gates), *marks.lines]
        room = _room_for_variables(http, len(maps.needed_by(users)))
        text = room + maps.text(users, logs_subrequests=logs_subrequests)
        self._write_own_file("maps.conf", text)
        if "server=unix:" in self._destination:
            self._notes.append(
                "nginx's workers need write access to ttld's log socket: see the input's `mode`."
            )

    def _add_purging(self, enforce: Enforce | None) -> None:
        if not self._has_purge_module():
            self._notes.append(
                "nginx does not load the ngx_cache_purge module, so ttld can only observe. To "
                "enforce, install and load it (on Debian, libnginx-mod-http-cache-purge), and run "
                "this again."
            )
            return
        if not enforce:
            return
        address = reachable(parse_address(enforce.address))
        if address.scheme == "unix":
            address = address._replace(path=str(Path(address.path).absolute()))
        self._take_over(list(filter(is_purge_server, self._http.own("server"))))
        earlier = self._nginx.own_file("purge.conf")
        self._write_own_file("purge.conf", purge_server(self._http, self._zones, address, earlier))
        if address.scheme == "unix" and not (folder := Path(address.path).parent).is_dir():
            self._notes.append(
                f"the purge socket's folder, {printable(str(folder))}, does not exist, and nginx "
                "will not start without it. Create it so that only root and ttld may enter."
            )
        if not is_local(address):
            self._notes.append(
                f"the purge server admits only this host. If ttld runs on another, add an `allow` "
                f"line for it to {OWN_FOLDER}/purge.conf. Later patches keep it."
            )

    def _has_purge_module(self) -> bool:
        loaded = " ".join(arg for each in self._nginx.root.own("load_module") for arg in each.args)
        return "cache_purge" in loaded or bool((build := self._build()) and build.has_purge_module)

    def _take_over(self, copied_by_hand: list[Directive]) -> None:
        for directive in copied_by_hand:
            if not directive.file.is_patchable:
                raise TtldError(
                    f"{directive.place}: ttld was set up by hand here, outside the folder that "
                    "the patch can change. Remove that, and run this again."
                )
            self._patch.remove(directive)
            name = printable(directive.file.name)
            self._notes.append(f"{name}: the patch replaces what was set up for ttld by hand.")

    def _write_own_file(self, name: str, text: str, *, is_first: bool = False) -> None:
        nginx, path = self._nginx, f"{OWN_FOLDER}/{name}"
        earlier = nginx.own_file(name)
        if (nginx.folder / OWN_FOLDER).is_symlink() or (earlier and earlier.file.name != path):
            raise TtldError(f"{OWN_FOLDER} must hold real files, not links: patch would refuse.")
        for include in nginx.patterns:
            pattern, parts = (nginx.folder / include.args[0]).parts, (nginx.folder / path).parts
            if len(pattern) == len(parts) and all(map(fnmatchcase, parts, pattern)):
                raise TtldError(f"{include.place}: this would also include {path}. Narrow it.")
        self._patch.write_file(path, earlier.file.text if earlier else None, _HEADING + text)
        if name not in map(nginx.own_name, self._http.own("include")):
            add = self._patch.add_first if is_first else self._patch.add_last
            add(self._http, statement("include", path))

    def _note_outside_includes(self) -> None:
        for name, include in self._nginx.outside_includes.items():
            self._notes.append(
                f"{include.place}: includes {printable(name)}, which is outside the folder. It was "
                "read, but the patch cannot change it."
            )


def _http_block(root: Directive, main_file: Path) -> Directive:
    if not root.own("http"):
        raise TtldError(
            f"{printable(str(main_file))} has no http block, and so no cache. Name nginx's main "
            "file, such as /etc/nginx/nginx.conf."
        )
    http = root.own("http")[0]
    if not http.file.is_patchable:
        raise TtldError(
            f"{http.place}: the http block is outside the folder of {printable(str(main_file))}, "
            "where the patch cannot change it."
        )
    return http


def _room_for_variables(http: Directive, added: int) -> str:
    """With its default table, nginx starts to warn at a few dozen variables of a config's own."""
    names = {each.args[0] for each in http.walk() if each.name == "set"}
    maps = [each for each in http.own("map") if not _is_from_the_shipped_log_file(each)]
    count = added + len(maps) + sum(not name.startswith("$ttld_") for name in names)
    if count < _MANY_VARIABLES or http.own("variables_hash_bucket_size"):
        return ""
    return "# Makes room for the variables below.\nvariables_hash_bucket_size 256;\n\n"


def _is_from_the_shipped_log_file(directive: Directive) -> bool:
    if directive.name == "map":
        return directive.args[1].startswith("$ttld_")
    return directive.name == "log_format" and directive.args[:1] == [FORMAT_NAME]


def _coverage_notes(coverage: Coverage) -> Iterator[str]:
    for cached, reason in coverage.left_out.items():
        name = printable(" ".join(cached.location.args), 80)
        yield (
            f"{cached.block.place}: location {name} is not logged, because {reason}. Its objects "
            "still take room in their zone, so lower that zone's `capacity` by their share."
        )
    if places := [c.block.place for c, each in coverage.logged.items() if each.is_partial]:
        yield (
            f"{advice.some_of(places)}: the default key is the URL sent upstream. Where nginx has "
            "to escape it again, as after a rewrite of a path with a space, no variable holds it. "
            "Such requests are not logged, and their objects are left to nginx."
        )
    for cached in coverage.logged:
        if cached.location.own("internal"):
            yield (
                f"{cached.block.place}: this location is internal. What subrequests such as "
                "auth_request store here is not logged, and is left to nginx."
            )
