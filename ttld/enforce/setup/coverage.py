"""Decides which cached locations are logged, and with which fields."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ttld.base.text import printable
from ttld.enforce.proxies.nginx import can_name_zone
from ttld.enforce.setup import rewrites
from ttld.enforce.setup.access_logs import AccessLogs, CannotLogError, require_patchable
from ttld.enforce.setup.fields import Fields, fields_of
from ttld.enforce.setup.keys import Key, KeyFinder, UnknownKeyError
from ttld.enforce.setup.maps import Maps
from ttld.enforce.setup.marks import Mark, by_spot, can_share_text
from ttld.enforce.setup.syntax import variables_in
from ttld.enforce.setup.tree import Directive
from ttld.enforce.setup.upstream_uri import FIRST_URI
from ttld.enforce.setup.zones import CachedLocation, Zone


class Logged(NamedTuple):
    key: Key
    fields: tuple[Fields, ...]
    """Two, if a `rewrite ... break` changes the key: first those for when it has matched."""
    needs_first_uri: bool
    is_partial: bool
    """Some of its URLs have a key that cannot be rebuilt."""

    @property
    def mark(self) -> Mark:
        first, *last = (fields.mark for fields in self.fields)
        return Mark(first, last[0] if last else "", self.key.first_lines)


class Coverage:
    def __init__(
        self,
        http: Directive,
        zones: Sequence[Zone],
        locations: Sequence[CachedLocation],
        maps: Maps,
        logs: AccessLogs,
    ) -> None:
        self.logged: dict[CachedLocation, Logged] = {}
        self.left_out: dict[CachedLocation, str] = {}
        """The reason for each."""
        self._zones = {(zone.module, zone.name) for zone in zones}
        self._keys = KeyFinder(http, maps)
        self._maps = maps
        self._logs = logs
        for cached in locations:
            try:
                self.logged[cached] = self._work_out(cached)
            except (UnknownKeyError, CannotLogError) as error:
                self.left_out[cached] = str(error)
        self._leave_out_what_would_mislead(locations)

    def _work_out(self, cached: CachedLocation) -> Logged:
        require_patchable(cached.block)
        if not variables_in(cached.zone):
            name = printable(cached.zone, 80)
            if (cached.module, cached.zone) not in self._zones:
                raise CannotLogError(f"no {cached.module}_cache_path declares the zone '{name}'")
            if not can_name_zone(cached.zone.encode(errors="surrogateescape")):
                raise CannotLogError(f"a purge cannot name the zone '{name}'")
        key = self._keys.key_of(cached)
        self._logs.check(cached.block, has_slices=bool(key.slice_bytes))
        helpers = self._maps.needed_by([key.text])
        needs_first_uri = FIRST_URI[1:] in helpers
        if needs_first_uri:
            require_patchable(cached.server)
        keys = [key.after_break, key] if key.after_break else [key]
        fields = tuple(fields_of(cached, each, self._maps) for each in keys)
        is_partial = any(name.startswith("ttld_uri_") for name in helpers)
        return Logged(key, fields, needs_first_uri, is_partial)

    def _leave_out_what_would_mislead(self, locations: Sequence[CachedLocation]) -> None:
        by_block = {cached.block: cached for cached in locations}
        marks = {cached.block: self._mark_of(cached) for cached in locations}
        for copies in by_spot(marks):
            if not can_share_text(copies):
                for block in copies:
                    self._leave_out(
                        by_block[block], "it is included twice, with different settings"
                    )
        unmarkable = {each.server for each in locations if not each.block.file.is_patchable}
        for cached in locations:
            if cached.server in unmarkable and rewrites.can_hand_over(cached.location):
                self._leave_out(cached, "it may hand requests to a location outside the folder")

    def _leave_out(self, cached: CachedLocation, reason: str) -> None:
        if self.logged.pop(cached, None):
            self.left_out[cached] = reason

    def _mark_of(self, cached: CachedLocation) -> Mark:
        return self.logged[cached].mark if cached in self.logged else Mark()

    def marks(self) -> dict[Directive, Mark]:
        """A location that is left out clears the mark, if a request could bring one along."""
        marks = {cached.block: logged.mark for cached, logged in self.logged.items()}
        marked_spots = {block.spot for block in marks}
        hands_over: dict[Directive, bool] = defaultdict(bool)
        for cached in self.logged:
            hands_over[cached.server] |= rewrites.can_hand_over(cached.location) or bool(
                cached.block.inherited("error_page")
            )
        for cached in self.left_out:
            block = cached.block
            may_be_marked = hands_over[cached.server] or block.name == "if"
            if block.file.is_patchable and (may_be_marked or block.spot in marked_spots):
                marks[block] = Mark()
        return marks
