"""Adds ttld's access_log beside the operator's, whose own lines stay as they were.

A level with an access_log of its own inherits no other. So ttld's line goes on the level whose logs
a location already uses, and nothing has to be repeated.
"""

from collections import defaultdict
from collections.abc import Callable

from ttld.enforce.setup.log_line import CONDITION, FORMAT_NAME
from ttld.enforce.setup.maps import Maps, short_hash
from ttld.enforce.setup.patch import Patch
from ttld.enforce.setup.program import Build
from ttld.enforce.setup.syntax import quote, statement
from ttld.enforce.setup.tree import Directive, Spot
from ttld.errors import TtldError

_GATE = "$ttld_main"
# Set where log_subrequest is on for ttld's sake alone.
_HIDE_SLICES = "$ttld_hide_slices"
HIDE_SLICES_LINE = f"set {_HIDE_SLICES} 1;"


class CannotLogError(Exception):
    """Its text completes "is not logged, because"."""


def require_patchable(directive: Directive) -> None:
    if not directive.file.is_patchable:
        raise CannotLogError(f"{directive.place} is outside the folder that the patch can change")


def _is_off(log: Directive) -> bool:
    return log.args[0] == "off"


def _is_ttlds(log: Directive) -> bool:
    return log.args[1:2] == [FORMAT_NAME]


def _hides_slices(block: Directive | None) -> bool:
    return bool(block and any(each.args[0] == _HIDE_SLICES for each in block.own("set")))


def _condition_of(log: Directive) -> str:
    return next((arg[3:] for arg in reversed(log.args[2:]) if arg.startswith("if=")), "")


class AccessLogs:
    def __init__(
        self, http: Directive, destination: str, maps: Maps, build: Callable[[], Build | None]
    ) -> None:
        self.gates: set[str] = set()
        """The conditions that keep slices out of the operator's logs."""
        self._http = http
        self._maps = maps
        self._build = build
        self._args = [destination, FORMAT_NAME, f"if={CONDITION}"]
        self._copies: dict[Spot, list[Directive]] = defaultdict(list)
        for each in http.walk():
            if each.name == "access_log":
                self._copies[each.spot].append(each)
        self._replaceable: set[frozenset[Spot]] = set()
        self._levels: dict[Directive, bool] = {}
        """Those that need ttld's line, and whether their logs would get slices."""
        self.hiding_slices = dict.fromkeys(filter(_hides_slices, http.walk()))

    def check(self, block: Directive, *, has_slices: bool) -> None:
        for level in self._levels_of(block):
            logs = level.own("access_log")
            if any(map(_is_off, logs)):
                self._cancelled_logs(level)
                continue
            if not any(map(_is_ttlds, logs)):
                require_patchable(level)
            for log in logs if has_slices else ():
                require_patchable(log)
        if has_slices:
            for switch in block.own("log_subrequest"):
                if switch.args != ["on"] and switch.file is not block.file:
                    raise CannotLogError(f"{switch.place} keeps its slices out of every log")

    def add(self, block: Directive, *, has_slices: bool) -> None:
        gains_slices = has_slices and (
            block.setting("log_subrequest").lower() != "on"
            or _hides_slices(block.inherited("log_subrequest")[0].parent)
        )
        if gains_slices:
            self.hiding_slices[block.enclosing("location")] = None
        for level in self._levels_of(block):
            self._levels[level] = self._levels.get(level, False) or gains_slices

    def write(self, patch: Patch, earlier_maps: Directive | None) -> None:
        line = statement("access_log", *self._args)
        settled: set[Spot] = set()
        for level, gains_slices in self._levels.items():
            logs = level.own("access_log")
            if any(map(_is_off, logs)):
                off, *others = self._cancelled_logs(level)
                patch.replace(off, line)
                for other in others:
                    patch.comment_out(other)
                    settled.add(other.spot)
                continue
            if not logs:
                self._keep_default_log(patch, gains_slices)
            if not any(map(_is_ttlds, logs)):
                if logs and logs[-1].file is level.file:
                    patch.add_after(logs[-1], line)
                else:
                    patch.add_first(level, line)
            for log in logs if gains_slices else ():
                self._keep_slices_out(patch, log)
        for spot, [log, *_] in self._copies.items():
            if _is_ttlds(log) and log.args != self._args and spot not in settled:
                if not log.file.is_patchable:
                    raise TtldError(f"{log.place} is outside the folder. Remove that access_log.")
                patch.replace(log, line)
            self._keep_gate(log, earlier_maps)
        self._log_slices(patch)

    def _levels_of(self, block: Directive) -> list[Directive]:
        users = [block, *(each for each in block.own("if") if not each.own("return"))]
        inherited = (user.inherited("access_log") for user in users)
        return [logs[0].parent or self._http if logs else self._http for logs in inherited]

    def _cancelled_logs(self, level: Directive) -> list[Directive]:
        """An `off` to replace, then each log that must not come alive when it is gone."""
        logs = level.own("access_log")
        off = next(filter(_is_off, logs))
        spots = frozenset(log.spot for log in logs)
        for log in () if spots in self._replaceable else logs:
            require_patchable(log)
            for copy in self._copies[log.spot]:
                if copy.parent and {each.spot for each in copy.parent.own("access_log")} != spots:
                    raise CannotLogError(
                        f"`access_log off` at {off.place} cannot be replaced without changing "
                        "the logs of other blocks. Give this one its own access_log lines"
                    )
        self._replaceable.add(spots)
        return [off, *(log for log in logs if log.spot != off.spot)]

    def _keep_default_log(self, patch: Patch, gains_slices: bool) -> None:
        """nginx has a log of its own until the first access_log, which would be ttld's."""
        build = self._build()
        if not build:
            raise TtldError(
                f"{self._http.place}: the http block has no access_log, and there is no nginx here "
                "to ask where it logs by default. Add that access_log, or `access_log off;`."
            )
        condition = [f"if={self._gate('')}"] if gains_slices else []
        patch.add_first(
            self._http, statement("access_log", build.default_log, "combined", *condition)
        )

    def _keep_slices_out(self, patch: Patch, log: Directive) -> None:
        condition = _condition_of(log)
        if _is_ttlds(log) or condition.startswith(_GATE):
            return
        gate = quote(f"if={self._gate(condition)}")
        if condition:
            word = next(each for each in reversed(log.words) if each.value.startswith("if="))
            patch.replace_text(log.file, word.start, word.end, gate)
        else:
            format_name = " combined" if len(log.args) == 1 else ""
            end = log.words[-1].end
            patch.replace_text(log.file, end, end, f"{format_name} {gate}")

    def _keep_gate(self, log: Directive, earlier_maps: Directive | None) -> None:
        """The operator's own condition now lives in the map that an earlier patch wrote."""
        gate = _condition_of(log)
        if gate == _GATE:
            self._gate("")
        elif gate.startswith(_GATE):
            tables = earlier_maps.own("map") if earlier_maps else []
            rows = [row for table in tables if table.args[1:] == [gate] for row in table.own("")]
            if not rows:
                raise TtldError(f"{log.place}: {gate} is not defined. Put back your own `if=`.")
            self._gate(rows[0].args[0])

    def _gate(self, condition: str) -> str:
        purpose = "Set by locations with slices."
        self._maps.define("hide_slices", purpose, "", {"default": ""}, is_volatile=False)
        purpose = "Empty, except in the subrequest for a slice, which has no length."
        entries = {"0": _HIDE_SLICES}
        is_slice = self._maps.define(
            "is_slice", purpose, "$request_length", entries, is_volatile=True
        )
        name = f"main_{short_hash(condition)}" if condition else "main"
        purpose = "Keeps the subrequests for slices out of your own logs."
        gate = self._maps.define(name, purpose, is_slice, {"": condition or "1"}, is_volatile=True)
        self.gates.add(gate)
        return gate

    def _log_slices(self, patch: Patch) -> None:
        for location in self.hiding_slices:
            if not (switches := location.own("log_subrequest")):
                patch.add_first(location, "log_subrequest on;")
            elif switches[0].args != ["on"]:
                patch.replace(switches[0], "log_subrequest on;")
            for nested in location.own("location"):
                is_settled = nested in self.hiding_slices or nested.own("log_subrequest")
                if not is_settled and nested.file.is_patchable:
                    patch.add_first(nested, "log_subrequest off;")
