"""`ttld plan` and `ttld generate` against `ttld replay`, on one file: `bench_plan [REQUESTS]`."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import TTLD

ROUNDS = 3


def cpu_seconds(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*TTLD, *map(str, arguments)], stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(requests):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "cdn.log"
        cpu_seconds("generate", "--requests", requests, "--output", log)
        runs = {
            "replay": ("replay", log, "--json"),
            "plan": ("plan", log, "--json"),
            "plan --mean-size 20GB": ("plan", log, "--json", "--mean-size", "20GB"),
            "plan --policy s-ttl": ("plan", log, "--json", "--policy", "s-ttl"),
            "generate": ("generate", "--requests", requests),
        }
        rounds = [[cpu_seconds(*run) for run in runs.values()] for _ in range(ROUNDS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    print("| command | million lines a CPU second | against `replay` |\n|---|---|---|")
    for name, seconds in zip(runs, best, strict=True):
        print(f"| `{name}` | {requests / seconds / 1e6:.1f} | {best[0] / seconds:.2f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5_000_000)
