"""`ttld replay` as a whole process: its speed, its memory, and both at ten times the size."""

import argparse
import json
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from benchmarks.markdown import print_table
from benchmarks.processes import fastest, measure
from tests.support import TTLD

# On a shared machine, three runs often miss its quiet moments.
ROUNDS_BESIDE_PEER = 15
# Numeric ids and whole seconds are the peer's fastest CSV.
PEER = """
import sys
import libcachesim as peer
layout = peer.ReaderInitParam(has_header=True, has_header_set=True, obj_id_is_num_set=True)
layout.time_field, layout.obj_id_field, layout.obj_size_field = 1, 2, 3
reader = peer.TraceReader(sys.argv[1], peer.TraceType.CSV_TRACE, layout)
print(1 - getattr(peer, sys.argv[3])(int(sys.argv[2])).process_trace(reader)[0])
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
    rows = beside_peer(
        ("libCacheSim, LRU", [sys.executable, "-c", PEER, log, capacity, "LRU"]),
        ("ttld, f-TTL", replay(log)),
        ("ttld, LRU", replay(log, "--policy", "lru", "--capacity", capacity)),
    )
    rows += beside_peer(
        ("libCacheSim, S3-FIFO", [sys.executable, "-c", PEER, log, capacity, "S3FIFO"]),
        ("ttld, a capacity with its LRU", replay(log, "--capacity", capacity)),
    )
    print_table(
        [f"one CSV of {lines:,} lines", "hit rate", "seconds", "speed", "by CPU time"], rows
    )


def beside_peer(*named_commands):
    """A row for each command, against the first."""
    names, commands = zip(*named_commands, strict=True)
    peer, *ours = costs = fastest(commands, ROUNDS_BESIDE_PEER)
    hit_rates = [float(peer.output.split()[-1])]
    hit_rates += [json.loads(cost.output)["total"]["object_hit_rate"] for cost in ours]
    return [
        [
            *(name, f"{hit_rate:.2%}", f"{cost.seconds:.2f}"),
            *(f"{peer.seconds / cost.seconds:.1f}×", f"{peer.cpu_seconds / cost.cpu_seconds:.1f}×"),
        ]
        for name, hit_rate, cost in zip(names, hit_rates, costs, strict=True)
    ]


def bytes_a_key(folder, keys):
    """Peak memory with every key remembered, less that of as many lines with a few keys."""
    few, many = folder / "few.csv", folder / "many.csv"
    for log, count in ((few, keys // 100), (many, keys)):
        with log.open("w") as csv:
            csv.write("time,key,size\n")
            csv.writelines(f"{10**9 + key // 10**4},{key % count:08},4000\n" for key in range(keys))
    rows = []
    for name, flags in {
        "f-TTL": ("--min-ttl", "1d"),
        "a capacity with its LRU": ("--capacity", keys * 2000),
        "the same with `storage: nginx`": ("--capacity", keys * 4000, "--storage", "nginx"),
    }.items():
        costs = [measure(replay(log, *flags)) for log in (few, many)]
        least, most = (
            json.loads(each.output)["content_types"]["default"]["keys"] for each in costs
        )
        added_bytes = costs[1].peak_bytes - costs[0].peak_bytes
        rows.append([name, f"{most:,}", f"{added_bytes / (most - least):.0f}"])
    print_table(["policy", "keys remembered", "bytes a key"], rows)


def at_ten_times_the_size(folder, lines):
    """Start-up is taken off, since it would flatter the larger log."""
    logs = {count: folder / f"{count}.csv" for count in (100, lines, 10 * lines)}
    for count, log in logs.items():
        # The same span of time, so that ten times the keys are alive at once.
        shape = ("--preset", "zipf", "--objects", count // 2, "--duration", "1h")
        generate(log, count, "--format", "csv", *shape)
    config = folder / "room_for_all.yaml"
    config.write_text(f"content_types: [{{hit_rate: 0.6, max_keys: {10 * lines}}}]")
    start_up, *costs = fastest([replay(log, "--config", config) for log in logs.values()])
    rows, each_ns = [], []
    for cost in costs:
        figures = json.loads(cost.output)["content_types"]["default"]
        each_ns.append((cost.cpu_seconds - start_up.cpu_seconds) / figures["requests"] * 1e9)
        counts = f"{figures['requests']:,}", f"{figures['keys']:,}"
        rows.append([*counts, f"{each_ns[-1]:.0f}", f"{each_ns[-1] / each_ns[0]:.2f}×"])
    print_table(["lines", "keys at the end", "CPU ns a request", "against the first"], rows)


def main():
    millions = {lines_a_second: 5, against_libcachesim: 6, bytes_a_key: 3, at_ten_times_the_size: 1}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every log's length")
    parser.add_argument("--only", choices=[benchmark.__name__ for benchmark in millions])
    arguments = parser.parse_args()
    for benchmark, length in millions.items():
        if arguments.only in (None, benchmark.__name__):
            with tempfile.TemporaryDirectory() as folder:
                benchmark(Path(folder), round(length * arguments.scale * 1_000_000))


if __name__ == "__main__":
    main()
