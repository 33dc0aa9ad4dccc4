"""Edits that keep the operator's layout, and the unified diff that makes them."""

import difflib
import itertools
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ttld.enforce.setup.tree import ConfigFile, Directive

_REST_OF_LINE = re.compile(r"[ \t]*(#.*)?\r?\n")
_LINE = re.compile(r".*\n|.+")
_CONTEXT_LINES = 3


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


class _Change(NamedTuple):
    """The old lines from `first` up to `stop` give way to `lines`."""

    first: int
    stop: int
    lines: list[str]


class Patch:
    """The same edit twice counts once, as it comes from a file that is included twice."""

    def __init__(self) -> None:
        self._edits: dict[ConfigFile, dict[_Edit, None]] = defaultdict(dict)
        self._whole_files: list[tuple[str, str | None, str]] = []

    def write_file(self, name: str, old_text: str | None, text: str) -> None:
        self._whole_files.append((name, old_text, text))

    def add_first(self, block: Directive, line: str) -> None:
        inner = next((each for each in block.children if each.file is block.file), None)
        outer_indent = _indent_of(block) or ""
        indent = _indent_of(inner) if inner else None
        self._insert(
            block.file, block.head_end, outer_indent + "    " if indent is None else indent, line
        )

    def add_last(self, block: Directive, line: str) -> None:
        last = next((each for each in reversed(block.children) if each.file is block.file), None)
        if last:
            self.add_after(last, line)
        else:
            self.add_first(block, line)

    def add_after(self, directive: Directive, line: str) -> None:
        self._insert(directive.file, directive.end, _indent_of(directive) or "    ", line)

    def replace(self, directive: Directive, line: str) -> None:
        self.replace_text(directive.file, directive.start, directive.end, line)

    def replace_text(self, file: ConfigFile, start: int, end: int, text: str) -> None:
        self._edits[file][_Edit(start, end, text)] = None

    def remove(self, directive: Directive) -> None:
        indent = _indent_of(directive)
        rest = _REST_OF_LINE.match(directive.file.text, directive.end)
        if indent is not None and rest and not rest[1]:
            self.replace_text(directive.file, directive.start - len(indent), rest.end(), "")
        else:
            self.replace(directive, "")

    def comment_out(self, directive: Directive) -> None:
        text = directive.file.text
        comment = "# " + text[directive.start : directive.end].replace("\n", "\n# ")
        self.replace(
            directive, comment + ("" if _REST_OF_LINE.match(text, directive.end) else "\n")
        )

    def _insert(self, file: ConfigFile, position: int, indent: str, line: str) -> None:
        if rest := _REST_OF_LINE.match(file.text, position):
            ending = "\r\n" if rest[0].endswith("\r\n") else "\n"
            self.replace_text(file, rest.end(), rest.end(), indent + line + ending)
        else:
            self.replace_text(file, position, position, " " + line)

    def diff(self) -> bytes:
        parts: list[str] = []
        for file in sorted(self._edits, key=lambda file: file.name):
            old = _LINE.findall(file.text)
            parts += _diff(file.name, old, list(_changes_from_edits(old, self._edits[file])))
        for name, old_text, text in self._whole_files:
            old = _LINE.findall(old_text or "")
            changes = list(_changes_between(old, _LINE.findall(text), 0))
            parts += _diff(name, old, changes, is_new=old_text is None)
        return "".join(parts).encode(errors="surrogateescape")


def _indent_of(directive: Directive) -> str | None:
    """None if something stands before it on its line."""
    text = directive.file.text
    before = text[text.rfind("\n", 0, directive.start) + 1 : directive.start]
    return None if before.strip(" \t") else before


def _changes_between(old: Sequence[str], new: list[str], offset: int) -> Iterator[_Change]:
    for kind, first, stop, new_first, new_stop in difflib.SequenceMatcher(
        None, old, new
    ).get_opcodes():
        if kind != "equal":
            yield _Change(offset + first, offset + stop, new[new_first:new_stop])


def _changes_from_edits(old: list[str], edits: Iterable[_Edit]) -> Iterator[_Change]:
    """Only the lines that edits touch are compared: difflib is slow on a whole large file."""
    starts = [0, *itertools.accumulate(map(len, old))]
    groups: list[tuple[int, int, list[_Edit]]] = []
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.end)):
        first, stop = bisect_right(starts, edit.start) - 1, bisect_right(starts, edit.end)
        members: list[_Edit] = []
        if groups and first < groups[-1][1]:
            first, _, members = groups.pop()
        members.append(edit)
        groups.append((first, min(stop, len(old)), members))
    for first, stop, members in groups:
        text, position, pieces = "".join(old[first:stop]), 0, []
        for edit in members:
            pieces += [text[position : edit.start - starts[first]], edit.text]
            position = edit.end - starts[first]
        new = _LINE.findall("".join(pieces) + text[position:])
        yield from _changes_between(old[first:stop], new, first)


def _diff(name: str, old: list[str], changes: list[_Change], is_new: bool = False) -> Iterator[str]:
    hunks: list[list[_Change]] = []
    for change in changes:
        if not hunks or change.first - hunks[-1][-1].stop > 2 * _CONTEXT_LINES:
            hunks.append([])
        hunks[-1].append(change)
    if hunks:
        yield f"--- {'/dev/null' if is_new else _label('a/' + name)}\n+++ {_label('b/' + name)}\n"
    growth = 0
    for hunk in hunks:
        first = position = max(0, hunk[0].first - _CONTEXT_LINES)
        stop = min(len(old), hunk[-1].stop + _CONTEXT_LINES)
        lines = []
        for change in hunk:
            lines += [" " + line for line in old[position : change.first]]
            lines += ["-" + line for line in old[change.first : change.stop]]
            lines += ["+" + line for line in change.lines]
            position = change.stop
        lines += [" " + line for line in old[position:stop]]
        new_count = sum(line[0] != "-" for line in lines)
        yield f"@@ -{_range(first, stop - first)} +{_range(first + growth, new_count)} @@\n"
        growth += new_count - (stop - first)
        for line in lines:
            yield line if line.endswith("\n") else line + "\n\\ No newline at end of file\n"


def _range(first: int, count: int) -> str:
    return f"{first + bool(count)},{count}"


def _label(name: str) -> str:
    """patch reads an odd file name as a C string."""
    if re.fullmatch(r"[\w/.+@=,~-]+", name, re.ASCII):
        return name
    data = name.encode(errors="surrogateescape")
    return '"{}"'.format(re.sub(rb"[^ !#-[\]-~]", lambda b: b"\\%03o" % b[0][0], data).decode())
