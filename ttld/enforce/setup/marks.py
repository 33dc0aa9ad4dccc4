"""The `set` lines by which each cached location tells ttld's log line which one it is."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ttld.enforce.setup.log_line import MARK
from ttld.enforce.setup.maps import Maps, short_hash
from ttld.enforce.setup.patch import Patch
from ttld.enforce.setup.syntax import statement
from ttld.enforce.setup.tree import Directive, Spot

_REWRITE_STEPS = frozenset(("set", "rewrite", "if", "break", "return"))
_SUBREQUEST_MAKERS = frozenset(
    ("auth_request", "mirror", "ssi", "add_before_body", "add_after_body", "js_content")
)


class Mark(NamedTuple):
    first: str = ""
    """Set before anything else. Empty where nothing is logged."""
    last: str = ""
    """Set after everything else, so only if no `rewrite ... break` has matched."""
    other_lines: tuple[str, ...] = ()


def can_share_text(marks: dict[Directive, Mark]) -> bool:
    """For the copies of a block in a file that is included more than once.

    If their marks differ, each copy's server has to supply the value.
    """
    servers = {block.enclosing("server").spot for block in marks}
    return len(set(marks.values())) == 1 or (
        len(servers) == len(marks)
        and all(file.is_patchable for file, _ in servers)
        and not any(mark.last or mark.other_lines for mark in marks.values())
    )


def by_spot(marks: dict[Directive, Mark]) -> Iterable[dict[Directive, Mark]]:
    copies: dict[Spot, dict[Directive, Mark]] = defaultdict(dict)
    for block, mark in marks.items():
        copies[block.spot][block] = mark
    return copies.values()


class MarkLines:
    def __init__(self, http: Directive, maps: Maps) -> None:
        self._http = http
        self._maps = maps
        self._first: dict[Spot, list[str]] = defaultdict(list)
        self._last: dict[Spot, list[str]] = defaultdict(list)
        names = {each.name for each in http.walk() if each.args != ["off"]}
        # The subrequest for a slice runs a `set` only if an error_page sends it elsewhere.
        self._has_subrequests = (
            not names.isdisjoint(_SUBREQUEST_MAKERS)
            or names >= {"slice", "error_page"}
            or any("_by_lua" in name for name in names)
        )

    @property
    def lines(self) -> list[str]:
        return [line for lines in (*self._first.values(), *self._last.values()) for line in lines]

    def add_line(self, block: Directive, line: str) -> None:
        if line not in self._first[block.spot]:
            self._first[block.spot].append(line)

    def add_marks(self, marks: dict[Directive, Mark]) -> None:
        for copies in by_spot(marks):
            block, mark = next(iter(copies.items()))
            if len(set(copies.values())) > 1:
                heads = [block.file.name, block.args, block.enclosing("location").args]
                mark = Mark(f"$ttld_at_{short_hash([heads, sorted(copies.values())])}")
                for copy, its_mark in copies.items():
                    line = statement("set", mark.first, its_mark.first)
                    self.add_line(copy.enclosing("server"), line)
            self._first[block.spot] += [*self._setting(mark.first), *mark.other_lines]
            self._last[block.spot] += self._setting(mark.last) if mark.last else []

    def _setting(self, value: str) -> list[str]:
        if not self._has_subrequests:
            return [statement("set", MARK, value)]
        purpose = "A subrequest shares the variables of its request, and must not change the mark."
        entries = {"0": MARK, "default": "$ttld_here"}
        kept = self._maps.define("mark", purpose, "$request_length", entries, is_volatile=True)
        return [statement("set", "$ttld_here", value), statement("set", MARK, kept)]

    def write(self, patch: Patch) -> None:
        """Leaves alone a block whose lines are right already, and takes out those not needed."""
        for block in self._http.walk():
            if block.name not in ("server", "location", "if"):
                continue
            first, last = self._first.get(block.spot, []), self._last.get(block.spot, [])
            steps = [each for each in block.children if each.name in _REWRITE_STEPS]
            present = [statement("set", *each.args) if _is_ttlds(each) else "" for each in steps]
            if present == [*first, *[""] * present.count(""), *last]:
                continue
            for step in steps:
                if _is_ttlds(step) and step.file.is_patchable:
                    patch.remove(step)
            for line in first:
                patch.add_first(block, line)
            for line in last:
                patch.add_last(block, line)


def _is_ttlds(step: Directive) -> bool:
    return step.name == "set" and step.args[0].startswith("$ttld_")
