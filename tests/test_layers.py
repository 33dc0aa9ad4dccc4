"""Imports point one way, in Python and in Cython alike."""

import re

import pytest

from tests.support import ROOT

LAYERS = [
    {"__init__", "__main__"},
    {"cli"},
    {"daemon", "offline"},
    {"enforce"},
    {"solver"},
    {"logs", "control", "models", "workloads"},
    {"config"},
    {"base"},
    {"errors", "version"},
]
DEPTHS = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
SOURCES = [
    path for path in (ROOT / "ttld").rglob("*") if re.fullmatch(r"\.py[xi]?|\.pxd", path.suffix)
]
IMPORT = re.compile(
    r"^\s*(?:from ttld\.(\w+)|c?import ttld\.(\w+)|from ttld c?import (\w+)|from (\.))",
    re.MULTILINE,
)


def part_of(path):
    return path.relative_to(ROOT / "ttld").parts[0].partition(".")[0]


def wrong_imports(part, text):
    """A relative import, or a name that the package itself exports, counts as wrong."""
    imported = {"".join(groups) for groups in IMPORT.findall(text)} - {part}
    return sorted(other for other in imported if DEPTHS.get(other, 0) <= DEPTHS[part])


def test_every_module_imports_only_from_the_layers_below_it():
    wrong = {str(path): wrong_imports(part_of(path), path.read_text()) for path in SOURCES}

    assert {path: names for path, names in wrong.items() if names} == {}
    assert {path.suffix for path in SOURCES} == {".py", ".pyi", ".pyx", ".pxd"}


@pytest.mark.parametrize(
    "line",
    [
        "from ttld.daemon.snapshot import Snapshot",
        "    import ttld.cli.main",
        "from ttld.logs.spans cimport span",
        "cimport ttld.enforce.purge_key",
        "from ttld import models",
        "from ..daemon import service",
    ],
)
def test_an_import_upwards_or_sideways_is_found(line):
    assert wrong_imports("control", line)


def test_few_files_lie_loose_or_name_a_policy():
    naming = [path for path in SOURCES if re.search(r"""["'][dfsl]-ttl["']""", path.read_text())]

    assert len([path for path in (ROOT / "ttld").iterdir() if path.is_file()]) <= 5
    assert 1 <= len(naming) <= 5, naming
