"""Runs published replacement policies on a trace, as libCacheSim implements them."""

import csv
import lzma
import struct
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

# Each peer's class in libCacheSim, and its settings where they are not the defaults.
PEERS = {
    "LRU": ("LRU", {}),
    "S3-FIFO": ("S3FIFO", {}),
    "SIEVE": ("Sieve", {}),
    "ARC": ("ARC", {}),
    "LHD": ("LHD", {}),
    "GDSF": ("GDSF", {}),
    "3L-Cache": ("ThreeLCache", {}),
    "3L-Cache, for objects": ("ThreeLCache", {"objective": "object-miss-ratio"}),
}
# libCacheSim's oracleGeneral record: time, object, size, and a next request that no peer reads.
_RECORD = struct.Struct("<IQIq")


class JoinedTrace(NamedTuple):
    """The same requests in a file for ttld and one for libCacheSim. An object has one size."""

    csv_path: Path
    binary_path: Path
    catalogue_bytes: int


def join_keys_with_sizes(trace: Path, folder: Path) -> JoinedTrace:
    """Simulators differ over an object whose size changes, so each size becomes its own object."""
    csv_path, binary_path = (folder / f"{trace.name}.joined{end}" for end in (".csv", ".bin"))
    objects = {}
    with (
        lzma.open(trace, "rt", encoding="latin-1", newline="") as lines,
        csv_path.open("w") as text,
        binary_path.open("wb") as binary,
    ):
        text.write(next(lines))
        for time, key, size in csv.reader(lines):
            number = objects.setdefault((key, int(size)), len(objects) + 1)
            text.write(f"{time},{number},{size}\n")
            binary.write(_RECORD.pack(int(time), number, int(size), -1))
    return JoinedTrace(csv_path, binary_path, sum(size for _, size in objects))


def peer_hit_rates(trace: JoinedTrace, capacity_bytes: int) -> dict[str, tuple[float, float]]:
    """Object and byte hit rates from a cold start."""
    # A process for each, as the peers share one random generator.
    with ProcessPoolExecutor(max_workers=1, max_tasks_per_child=1) as pool:
        runs = {name: pool.submit(_run, name, trace, capacity_bytes) for name in PEERS}
        return {name: run.result() for name, run in runs.items()}


def _run(name, trace, capacity_bytes):
    import libcachesim

    class_name, settings = PEERS[name]
    cache = getattr(libcachesim, class_name)(capacity_bytes, hashpower=18, **settings)
    kind = libcachesim.TraceType.ORACLE_GENERAL_TRACE
    misses, missed_bytes = cache.process_trace(
        libcachesim.TraceReader(str(trace.binary_path), kind)
    )
    return 1 - misses, 1 - missed_bytes
