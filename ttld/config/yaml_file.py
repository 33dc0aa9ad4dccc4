"""Reads YAML as people save it, within limits, with errors that name the line."""

import codecs
import re
from pathlib import Path

import yaml

from ttld.base.text import printable
from ttld.errors import UsageError

MAX_FILE_BYTES = 256 * 1024
MAX_DEPTH = 20
MAX_VALUES = 50_000  # with every alias expanded

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HINTS = {
    "'\\t'": "YAML does not allow tabs here. Use spaces.",
    "alias": "Put a value that starts with * in quotes.",
    "escape": "Put a value with backslashes in single quotes.",
    "another document": "Keep one document in the file.",
}


class _BoundedLoader(yaml.SafeLoader):
    """Refuses duplicate keys, and counts as it reads, so that a hostile file stops early."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._values = 0
        self._values_within: dict[yaml.Node, int] = {}

    def compose_node(self, parent: yaml.Node | None, index: yaml.Node | int | None) -> yaml.Node:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise _problem(f"values nest more than {MAX_DEPTH} deep", event.start_mark)
        values_before = self._values
        node = super().compose_node(parent, index)
        self._depth -= 1
        if isinstance(event, yaml.AliasEvent):
            # A node that is not counted yet contains itself.
            self._values += self._values_within.get(node, MAX_VALUES)
        else:
            self._values += 1
            self._values_within[node] = self._values - values_before
            _refuse_duplicate_keys(node)
        if self._values > MAX_VALUES:
            limit = f"the file expands to more than {MAX_VALUES:,} values, which is the limit"
            raise _problem(limit, event.start_mark)
        return node

    def fetch_flow_collection_start(self, token_class: type) -> None:
        # The scanner looks ahead past open brackets, at a cost that grows with their square.
        if self.flow_level > MAX_DEPTH:
            mark = self.get_mark()
            raise _problem(f"values nest more than {MAX_DEPTH} deep", mark)
        super().fetch_flow_collection_start(token_class)


def _problem(text: str, mark: yaml.Mark) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=mark)


def _refuse_duplicate_keys(node: yaml.Node) -> None:
    first_lines: dict[str, int] = {}
    for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
        if not isinstance(key, yaml.ScalarNode):
            raise _problem("a key must be plain text", key.start_mark)
        if key.value in first_lines:
            raise _problem(
                f"duplicate key '{printable(key.value, 60)}', first set on line "
                f"{first_lines[key.value]}. Keep one of them",
                key.start_mark,
            )
        first_lines[key.value] = key.start_mark.line + 1


def read_text(path: Path) -> str:
    """The file's text, from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}. Check the path.") from error
    if len(raw) > MAX_FILE_BYTES:
        raise UsageError(f"{path} is over the limit of {MAX_FILE_BYTES // 1024} KiB for YAML.")
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(raw[:2].find(0), "utf-8-sig")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), unmarked)
    if encoding == "utf-8-sig":
        # An old editor's accents do no harm in a whole-line comment.
        raw = re.sub(rb"(?m)^[ \t]*#[^\r\n]*", b"", raw)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise UsageError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from error


def explain(error: yaml.YAMLError, source: str) -> UsageError:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return UsageError(f"{source}: {printable(str(error).splitlines()[0])}. Remove it.")
    problem = ", ".join(filter(None, [error.context, error.problem]))
    hint = next((hint for sign, hint in _HINTS.items() if sign in problem), "")
    line = error.problem_mark.line + 1
    if error.context_mark and error.context_mark.line + 1 != line:
        problem += f" (it began on line {error.context_mark.line + 1})"
    return UsageError(f"{source}, line {line}: {printable(problem, 300)}. {hint}".rstrip())


def compose(text: str, source: str) -> yaml.Node | None:
    """The document as nodes, which keep their line and their text as written."""
    # Editors leave tabs at the ends of lines, and DOS left a mark at the end of the file.
    text = "\n".join(line.rstrip(" \t\r") for line in text.rstrip("\x1a").split("\n"))
    try:
        return _BoundedLoader(text).get_single_node()
    except yaml.YAMLError as error:
        raise explain(error, source) from error
