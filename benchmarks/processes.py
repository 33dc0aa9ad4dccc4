"""What a whole process costs, from its start to its exit."""

import os
import subprocess
import time
from typing import NamedTuple

from tests.support import ROOT

# An installed package starts from bytecode, even where this environment forbids writing any.
_AS_INSTALLED = os.environ | {
    "PYTHONDONTWRITEBYTECODE": "",
    "PYTHONPYCACHEPREFIX": str(ROOT / "build" / "bytecode"),
}


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    output: bytes


def measure(command, stdin=None):
    began = time.perf_counter()
    words = [*map(str, command)]
    with subprocess.Popen(words, stdin=stdin, stdout=subprocess.PIPE, env=_AS_INSTALLED) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    seconds = time.perf_counter() - began
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024, output)


def fastest(commands, rounds=3):
    """Each command's fastest run. They take turns, so that a slow spell hits them alike."""
    costs = [[measure(command) for command in commands] for _ in range(rounds)]
    return [min(own) for own in zip(*costs, strict=True)]
