"""Finds out before a long run that its result could not be written after it."""

import os
from collections.abc import Iterable
from pathlib import Path

from ttld.errors import TtldError, UsageError


def check_output_path(path: Path, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse a path that cannot be written, or that is one of the `inputs`."""
    if str(path) == "-":
        raise UsageError("this output needs a file's name: standard output has the result.")
    if path.is_dir():
        raise TtldError(f"cannot write {path}: it is a folder. Name a file.")
    if not path.parent.is_dir():
        raise TtldError(f"cannot write {path}: there is no folder {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise TtldError(f"cannot write {path}: permission denied.")
    if path.is_file() and any(Path(name).exists() and path.samefile(name) for name in inputs):
        raise UsageError(f"{path} is also an input, and would be overwritten. Name another file.")
