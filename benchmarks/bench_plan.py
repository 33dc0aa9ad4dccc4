"""`ttld plan` and `ttld generate` against `ttld replay`, on one file.

`bench_plan [REQUESTS [ROUNDS]]`. A plan for a capacity is set against a replay under a capacity.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support import TTLD


def cpu_seconds(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([*TTLD, *map(str, arguments)], stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(requests=5_000_000, rounds=3):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "cdn.log"
        cpu_seconds("generate", "--requests", requests, "--output", log)
        runs = {
            "replay": ("replay", log, "--json"),
            "plan": ("plan", log, "--json"),
            "plan --mean-size 20GB": ("plan", log, "--json", "--mean-size", "20GB"),
            "plan --policy s-ttl": ("plan", log, "--json", "--policy", "s-ttl"),
            "replay --capacity 2GiB": ("replay", log, "--json", "--capacity", "2GiB"),
            "plan --capacity 2GiB": ("plan", log, "--json", "--capacity", "2GiB"),
            "plan --capacity 2TiB": ("plan", log, "--json", "--capacity", "2TiB"),
            "generate": ("generate", "--requests", requests),
        }
        times = [[cpu_seconds(*run) for run in runs.values()] for _ in range(rounds)]
    best = dict(zip(runs, map(min, zip(*times, strict=True)), strict=True))
    print("| command | million lines a CPU second | time against `replay` |\n|---|---|---|")
    for name, seconds in best.items():
        replay_seconds = best["replay --capacity 2GiB" if "--capacity" in name else "replay"]
        print(f"| `{name}` | {requests / seconds / 1e6:.1f} | {seconds / replay_seconds:.1f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
