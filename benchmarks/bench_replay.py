"""`ttld replay` as a whole process: its speed, against libCacheSim, and at ten times the size."""

import argparse
import json
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from benchmarks.markdown import print_table
from benchmarks.processes import fastest, measure
from tests.support import TTLD

# Numeric ids and whole seconds are the peer's fastest CSV.
PEER_LRU = """
import sys
import libcachesim as peer
layout = peer.ReaderInitParam(has_header=True, has_header_set=True, obj_id_is_num_set=True)
layout.time_field, layout.obj_id_field, layout.obj_size_field = 1, 2, 3
reader = peer.TraceReader(sys.argv[1], peer.TraceType.CSV_TRACE, layout)
print(1 - peer.LRU(int(sys.argv[2])).process_trace(reader)[0])
"""
WRITE_NUMERIC_CSV = """
import sys
from ttld.workloads import SyntheticTraffic, preset
requests = int(sys.argv[2])
times, ids, sizes, _ = SyntheticTraffic(preset("cdn", requests), requests=requests).arrays()
with open(sys.argv[1], "w") as csv:
    csv.write("time,key,size\\n")
    columns = times.astype(int).tolist(), ids.tolist(), sizes.tolist()
    csv.writelines(map("%d,%d,%d\\n".__mod__, zip(*columns)))
"""


def replay(log, *flags):
    return [*TTLD, "replay", log, "--json", *flags]


def generate(log, requests, *flags):
    measure([*TTLD, "generate", "--requests", requests, "--output", log, *flags])


def lines_a_second(folder, lines):
    log = folder / "speed.log"
    rows = []
    for log_format in ("ltsv", "csv", "combined"):
        generate(log, lines, "--format", log_format)
        (cost,) = fastest([replay(log)])
        rates = (f"{lines / seconds / 1e6:.1f}" for seconds in (cost.seconds, cost.cpu_seconds))
        rows.append([log_format, *rates, f"{cost.peak_bytes / 1e6:.0f} MB"])
    header = [f"f-TTL on {lines:,} lines", "million lines a second", "a CPU second", "peak memory"]
    print_table(header, rows)


def against_libcachesim(folder, lines):
    if not find_spec("libcachesim"):
        print("The peer is not installed. `make bench` installs libcachesim.\n")
        return
    log = folder / "peer.csv"
    # In a process of its own, or every later child would start with this one's peak memory.
    measure([sys.executable, "-c", WRITE_NUMERIC_CSV, log, lines])
    # An LRU as large as d-TTL's cache has about the same hit rate.
    plain = json.loads(measure(replay(log, "--policy", "d-ttl")).output)
    capacity = round(plain["total"]["mean_size_bytes"])
    commands = {
        "libCacheSim, LRU": [sys.executable, "-c", PEER_LRU, log, capacity],
        "ttld, f-TTL": replay(log),
        "ttld, LRU": replay(log, "--policy", "lru", "--capacity", capacity),
    }
    peer, *ours = costs = fastest(commands.values())
    hit_rates = [float(peer.output.split()[-1])]
    hit_rates += [json.loads(cost.output)["total"]["object_hit_rate"] for cost in ours]
    rows = [
        [
            *(name, f"{hit_rate:.2%}", f"{cost.seconds:.2f}"),
            *(f"{peer.seconds / cost.seconds:.1f}×", f"{peer.cpu_seconds / cost.cpu_seconds:.1f}×"),
        ]
        for name, hit_rate, cost in zip(commands, hit_rates, costs, strict=True)
    ]
    print_table(
        [f"one CSV of {lines:,} lines", "hit rate", "seconds", "speed", "by CPU time"], rows
    )


def at_ten_times_the_size(folder, lines):
    """Start-up is taken off, since it would flatter the larger log."""
    logs = {count: folder / f"{count}.csv" for count in (100, lines, 10 * lines)}
    for count, log in logs.items():
        # The same span of time, so that ten times the keys are alive at once.
        shape = ("--preset", "zipf", "--objects", count // 2, "--duration", "1h")
        generate(log, count, "--format", "csv", *shape)
    start_up, *costs = fastest([replay(log, "--hit-rate", "0.6") for log in logs.values()])
    rows, each_ns = [], []
    for cost in costs:
        figures = json.loads(cost.output)["content_types"]["default"]
        each_ns.append((cost.cpu_seconds - start_up.cpu_seconds) / figures["requests"] * 1e9)
        counts = f"{figures['requests']:,}", f"{figures['keys']:,}"
        rows.append([*counts, f"{each_ns[-1]:.0f}", f"{each_ns[-1] / each_ns[0]:.2f}×"])
    print_table(["lines", "keys at the end", "CPU ns a request", "against the first"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every log's length")
    million = round(parser.parse_args().scale * 1_000_000)
    for benchmark, lines in (
        (lines_a_second, 5 * million),
        (against_libcachesim, 6 * million),
        (at_ten_times_the_size, million),
    ):
        with tempfile.TemporaryDirectory() as folder:
            benchmark(Path(folder), lines)


if __name__ == "__main__":
    main()
