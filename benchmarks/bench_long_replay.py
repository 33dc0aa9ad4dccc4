"""A log as long as Basu et al.'s, from `ttld generate` through a pipe into `ttld replay`."""

import argparse
import json
import subprocess

from benchmarks.markdown import print_table
from benchmarks.processes import measure
from tests.support import TTLD
from ttld.base.units import format_size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", default="504M")
    generate = [*TTLD, "generate", "--requests", parser.parse_args().requests, "--format", "csv"]
    with subprocess.Popen(generate, stdout=subprocess.PIPE) as generator:
        cost = measure([*TTLD, "replay", "-", "--json"], stdin=generator.stdout)
    if generator.returncode:
        raise subprocess.CalledProcessError(generator.returncode, generate)
    figures = json.loads(cost.output)["content_types"]["default"]
    columns = {
        "requests": f"{figures['requests']:,}",
        "seconds": f"{cost.seconds:.1f}",
        "million lines a second": f"{figures['requests'] / cost.seconds / 1e6:.1f}",
        "replay's CPU seconds": f"{cost.cpu_seconds:.1f}",
        "its peak memory": format_size(cost.peak_bytes),
        "f-TTL's hit rate, for 80%": f"{figures['object_hit_rate']:.2%}",
        "outage": f"{figures['outage_fraction']:.2f}",
    }
    print_table(columns, [columns.values()])


if __name__ == "__main__":
    main()
