"""ttld's public interface as lists of short facts, and what one version has lost of another's.

A fact is a line such as `ttld replay --json` or `GET /metrics`. An addition only adds facts, so a
version is compatible if it still has every fact of the release. The exception is a fact of the
form `X requires Y`: dropping one is harmless, and adding one to a released X breaks its users.

Facts come only from `ttld`, `ttld.models` and subprocesses, so internal modules are free to move.
"""

import os
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.release import commands, library
from tests.release.daemon import daemon_facts
from tests.support import run_ttld

RECORD_PATH = Path(__file__).with_name("released.json")
_REQUIRES = " requires "


def observe():
    """The sorted facts of this checkout, by section."""
    with (
        tempfile.TemporaryDirectory() as name,
        ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool,
    ):
        folder = Path(name)
        log = folder / "access.log"
        run_ttld("generate", "--requests", 2000, "--objects", 50, "--output", log)
        from_daemon = pool.submit(daemon_facts, folder / "daemon", log)
        batches = pool.map(lambda probe: _run(*probe), _probes(folder, log))
        sections = defaultdict(set)
        for batch in (*batches, from_daemon.result()):
            for section, fact in batch:
                sections[section].add(fact)
    return {section: sorted(facts) for section, facts in sorted(sections.items())}


def _run(section, find_facts, *arguments):
    return [(section, fact) for fact in find_facts(*arguments)]


def _probes(folder, log):
    """Each is a section, a function that finds facts for it, and the function's arguments."""
    yield "python", library.python_api
    yield "config", library.config_keys
    yield "csv", commands.csv_columns, folder, log
    yield "commands", commands.command_facts
    for word in commands.possible_commands():
        yield "commands", commands.command_facts, word
    for place in commands.MODEL_PLACES:
        yield "model_file", commands.model_file_words, folder, place
    for name in commands.MODELS:
        yield "json", commands.model_json_fields, folder, name
    for arguments in (
        ("replay", log),
        ("plan", log, "--hit-rate", 0.5),
        ("sweep", log, "--policy", "d-ttl", "--hit-rate", 0.5),
        ("model", log, "--capacity", "1MB"),
        ("check", "--sample", log),
    ):
        yield "json", commands.json_fields, *arguments


def breaking_changes(released, current):
    """One line for each change that would break a user of the release."""
    changes = []
    for section, facts in released.items():
        before, now = set(facts), set(current.get(section, ()))
        changes += [f"{section}: lost {fact}" for fact in before - now if _REQUIRES not in fact]
        changes += [
            f"{section}: new demand: {fact}"
            for fact in now - before
            if _REQUIRES in fact and fact.partition(_REQUIRES)[0] in before
        ]
    return sorted(changes)
