"""The `map` blocks with which nginx works out each field of ttld's line."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ttld.enforce.setup.syntax import quote, statement, variables_in


class _Map(NamedTuple):
    purpose: str
    source: str
    entries: tuple[tuple[str, str], ...]
    is_volatile: bool | None


def short_hash(value: object) -> str:
    """Names come from contents, so that a change in one location renames nothing else."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:8]


class Maps:
    def __init__(self) -> None:
        self._maps: dict[str, _Map] = {}

    def define(
        self,
        name: str,
        purpose: str,
        source: str,
        entries: Mapping[str, str],
        *,
        is_volatile: bool | None = None,
    ) -> str:
        """Returns the variable. Without `is_volatile`, `text` decides."""
        self._maps[f"ttld_{name}"] = _Map(purpose, source, tuple(entries.items()), is_volatile)
        return f"$ttld_{name}"

    def derive(self, stem: str, purpose: str, source: str, entries: Mapping[str, str]) -> str:
        """For a map of which different locations may need different versions."""
        return self.define(f"{stem}_{short_hash((source, entries))}", purpose, source, entries)

    def needed_by(self, expressions: Iterable[str]) -> dict[str, _Map]:
        needed: dict[str, _Map] = {}
        waiting = list(expressions)
        for expression in waiting:
            for name in variables_in(expression):
                if name in self._maps and name not in needed:
                    needed[name] = found = self._maps[name]
                    waiting += [found.source, *(value for _, value in found.entries)]
        return needed

    def text(self, used_in: Iterable[str], *, logs_subrequests: bool) -> str:
        """A request shares its variables with its subrequests, unless their maps are volatile."""
        blocks = []
        for name, each in self.needed_by(used_in).items():
            is_volatile = logs_subrequests if each.is_volatile is None else each.is_volatile
            lines = [f"# {each.purpose}", f"map {quote(each.source)} ${name} {{"]
            lines += ["    volatile;"] * is_volatile
            lines += [f"    {statement(*entry)}" for entry in each.entries]
            blocks.append("\n".join([*lines, "}\n"]))
        return "\n".join(blocks)
