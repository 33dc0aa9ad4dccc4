"""An nginx config as a tree of directives, with its includes read in place as nginx reads them."""

import glob
import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from crossplane import analyzer
from crossplane.errors import NgxParserDirectiveError

from ttld.base.text import printable
from ttld.enforce.setup.syntax import UnreadableError, Word, words_of
from ttld.errors import TtldError

OWN_FOLDER = "ttld.d"
MAX_FILE_BYTES = 16 * 2**20
MAX_DIRECTIVES = 1_000_000
MAX_DEPTH = 100

_SERVING = frozenset(("server", "location", "if", "limit_except"))
# Their entries are data, not directives, and their includes can be huge.
_TABLES = frozenset(("map", "geo", "types", "split_clients", "charset_map", "geoip2", "match"))
# crossplane's table is older than nginx, so it judges only what setup relies on, and directives
# that may have run on past a missing `;`.
_RELIED_ON = re.compile(
    r"http|server|location|if|include|set|rewrite|try_files|error_page|access_log|slice|map"
    r"|(proxy|fastcgi|uwsgi|scgi)_(pass|cache|cache_key|cache_path|cache_valid|buffering)"
)


@dataclass(eq=False)
class ConfigFile:
    name: str
    """The real file's path: relative to the main file's folder, or absolute if it is outside."""
    text: str

    @property
    def is_patchable(self) -> bool:
        return not self.name.startswith("/")


Spot = tuple[ConfigFile, int]


@dataclass(eq=False)
class Directive:
    """A file that is included twice gives two directives for each of its own, at the same spot."""

    file: ConfigFile
    words: list[Word]
    parent: "Directive | None" = field(repr=False)
    head_end: int
    """Just past its `;` or `{`."""
    end: int
    children: list["Directive"] = field(default_factory=list, repr=False)
    _by_name: dict[str, list["Directive"]] = field(default_factory=dict, repr=False)

    @property
    def name(self) -> str:
        return self.words[0].value

    @property
    def args(self) -> list[str]:
        return [word.value for word in self.words[1:]]

    @property
    def start(self) -> int:
        return self.words[0].start

    @property
    def spot(self) -> Spot:
        return self.file, self.start

    @property
    def place(self) -> str:
        return f"{printable(self.file.name)}:{self.words[0].line}"

    def add(self, child: "Directive") -> None:
        self.children.append(child)
        self._by_name.setdefault(child.name, []).append(child)

    def own(self, name: str) -> list["Directive"]:
        return self._by_name.get(name, [])

    def inherited(self, name: str) -> list["Directive"]:
        """nginx takes a directive from the nearest level that has it, and never mixes levels."""
        return self.own(name) or (self.parent.inherited(name) if self.parent else [])

    def setting(self, name: str, default: str = "") -> str:
        found = self.inherited(name)
        return found[-1].args[0] if found and found[-1].args else default

    def enclosing(self, name: str) -> "Directive":
        """The nearest block of that name, which may be this one."""
        return self if self.name == name or not self.parent else self.parent.enclosing(name)

    def walk(self) -> Iterator["Directive"]:
        """Every directive in this block, and in the blocks within it that serve requests."""
        for child in self.children:
            yield child
            if child.name in _SERVING:
                yield from child.walk()


class NginxConfig:
    """The files in OWN_FOLDER are left out of `root`, since setup writes them anew."""

    def __init__(self, main_file: Path) -> None:
        self.folder = main_file.absolute().parent
        self.files: dict[Path, ConfigFile] = {}
        self.outside_includes: dict[str, Directive] = {}
        self.patterns: list[Directive] = []
        """The includes with a wildcard."""
        self._real_folder = self.folder.resolve()
        self._words: dict[ConfigFile, list[Word]] = {}
        self._open_files: list[ConfigFile] = []
        self._directives = 0
        self.root = self._read_alone(self._load(main_file, ""))

    def own_file(self, name: str) -> Directive | None:
        """A file that an earlier patch added."""
        path = self.folder / OWN_FOLDER / name
        return self._read_alone(self._load(path, ""), ("own",)) if path.exists() else None

    def own_name(self, include: Directive) -> str | None:
        """Which of ttld's own files an `include` names."""
        path = self.folder / include.args[0]
        is_own = (
            path.parent.name == OWN_FOLDER and path.parent.parent.resolve() == self._real_folder
        )
        return path.name if is_own else None

    def _read_alone(self, file: ConfigFile, context: tuple[str, ...] = ()) -> Directive:
        root = Directive(file, [Word("", 0, 0, 1, False)], None, 0, len(file.text))
        self._read_into(root, file, context, 0)
        return root

    def _load(self, path: Path, asked_by: str) -> ConfigFile:
        try:
            real = Path(os.path.realpath(path, strict=True))
            if real not in self.files:
                # nginx goes by a file's size, so a device or a pipe is empty.
                size_bytes = real.stat().st_size
                if size_bytes > MAX_FILE_BYTES:
                    raise TtldError(f"{asked_by}{path} is larger than the limit of 16 MiB.")
                data = real.read_bytes() if size_bytes or real.is_dir() else b""
                is_inside = real.is_relative_to(self._real_folder)
                name = str(real.relative_to(self._real_folder) if is_inside else real)
                self.files[real] = ConfigFile(name, data.decode(errors="surrogateescape"))
        except (OSError, ValueError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            cure = " Correct the include, or run this where nginx runs." if asked_by else ""
            raise TtldError(
                f"{asked_by}cannot read {printable(str(path), 300)}: {reason}.{cure}"
            ) from None
        return self.files[real]

    def _read_into(
        self, block: Directive, file: ConfigFile, context: tuple[str, ...], depth: int
    ) -> None:
        self._open_files.append(file)
        try:
            if file not in self._words:
                self._words[file] = list(words_of(file.text))
            if closing := self._read_block(block, file, iter(self._words[file]), context, depth):
                raise UnreadableError('unexpected "}"', closing.line)
        except UnreadableError as error:
            raise TtldError(
                f"{printable(file.name)}:{error.line}: syntax error: {printable(str(error), 200)}. "
                "Correct it, so that `nginx -t` passes, and run this again."
            ) from None
        self._open_files.pop()

    def _read_block(
        self,
        block: Directive,
        file: ConfigFile,
        words: Iterator[Word],
        context: tuple[str, ...],
        depth: int,
    ) -> Word | None:
        """Returns the `}` that ends the block, or None at the end of the file."""
        head: list[Word] = []
        is_data = block.name in _TABLES or any(name.endswith("_lua_block") for name in context)
        for word in words:
            if not word.is_one_of(";{}"):
                head.append(word)
                continue
            if word.value == "}" and (is_data or not head):
                return word
            if word.value == "}" or not (head or is_data):
                raise UnreadableError(f'unexpected "{word.value}". Is a ";" missing', word.line)
            directive = Directive(file, head or [word], block, word.end, word.end)
            head = []
            self._count(directive, depth)
            block.add(directive)
            if not is_data:
                _check(directive, word.value, context)
            if word.value == "{":
                inner = analyzer.enter_block_ctx({"directive": directive.name}, context)
                closing = self._read_block(directive, file, words, inner, depth + 1)
                if not closing:
                    raise UnreadableError('this block has no closing "}"', word.line)
                directive.end = closing.end
            elif directive.name == "include" and directive.args:
                self._include(directive, block, context, depth + 1)
        if head:
            raise UnreadableError(f'"{head[0].value}" does not end with ";"', head[0].line)
        return None

    def _count(self, directive: Directive, depth: int) -> None:
        self._directives += 1
        if self._directives > MAX_DIRECTIVES or depth > MAX_DEPTH:
            raise TtldError(
                f"{directive.place}: the config is past the limit of {MAX_DIRECTIVES:,} "
                f"directives, or of {MAX_DEPTH} nested blocks and includes."
            )

    def _include(
        self, include: Directive, block: Directive, context: tuple[str, ...], depth: int
    ) -> None:
        names = [pattern := include.args[0]]
        if "\0" not in pattern and self.own_name(include):
            return
        if re.search(r"[*?[]", pattern):
            self.patterns.append(include)
            names = sorted(glob.glob(pattern.replace("[^", "[!"), root_dir=self.folder))  # noqa: PTH207
        for name in names:
            if block.name in _TABLES and (self.folder / name).exists():
                continue
            file = self._load(self.folder / name, f"{include.place}: ")
            if file in self._open_files:
                raise TtldError(f"{include.place}: {printable(file.name)} includes itself.")
            if not file.is_patchable and context[:1] == ("http",):
                self.outside_includes.setdefault(file.name, include)
            self._read_into(block, file, context, depth)


def _check(directive: Directive, terminator: str, context: tuple[str, ...]) -> None:
    name, words = directive.name, directive.words
    for before, word in itertools.pairwise(words):
        starts_line = word.line > before.line and not (word.is_quoted or before.is_quoted)
        looks_like_a_name = "_" in word.value or word.value in ("location", "listen", "include")
        if starts_line and looks_like_a_name and word.value in analyzer.DIRECTIVES:
            raise UnreadableError(f'"{name}" does not end with ";"', before.line)
    is_relied_on = bool(_RELIED_ON.fullmatch(name)) and context[:1] in ((), ("http",))
    may_run_on = words[-1].line > words[0].line or terminator == "{"
    if is_relied_on or may_run_on:
        stated = {"directive": name, "args": directive.args, "line": words[0].line}
        has_a_place = is_relied_on and bool(context) and name != "include"
        try:
            analyzer.analyze("", stated, terminator, context, check_ctx=has_a_place)
        except NgxParserDirectiveError as error:
            raise UnreadableError(error.strerror, words[0].line) from None
