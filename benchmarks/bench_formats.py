"""Lines a second that one core turns into requests, by format.

The peer is the least that Python's own tools can do with the same lines: split them into fields.
"""

import csv
import json
import random
import re
import sys
import time

from tests.logs.writers import WRITERS, Hit
from ttld.config.settings import Config, LogSyntax
from ttld.logs import LogReader
from ttld.logs.files.decompression import CHUNK_BYTES

DISTINCT_LINES = 50_000
COMBINED = re.compile(r'(\S+) \S+ \S+ \[([^]]+)\] "([^"]*)" (\d+) (\S+) "([^"]*)" "([^"]*)"')


def each_line(split):
    return lambda lines: [split(line) for line in lines]


split_ltsv = each_line(lambda line: dict(pair.split(":", 1) for pair in line.split("\t")))
CASES = {
    "CSV, `time,key,size`": ("csv", "csv.reader", lambda lines: list(csv.reader(lines))),
    "LTSV, three labels": ("ltsv", "str.split", split_ltsv),
    "LTSV from nginx, in syslog": ("shipped ltsv", "str.split", split_ltsv),
    "Combined": ("combined", "re", each_line(COMBINED.match)),
    "HAProxy": ("haproxy", "str.split", each_line(str.split)),
    "JSON from nginx": ("nginx json", "json.loads", each_line(json.loads)),
    "JSON from Caddy": ("caddy", "json.loads", each_line(json.loads)),
}


def best_seconds(job, rounds):
    def timed():
        start = time.process_time()
        job()
        return time.process_time() - start

    return min(timed() for _ in range(rounds))


def read_with_ttld(log, repeats=1):
    reader = LogReader(Config(), quiet=True)
    stream = reader.open_stream(LogSyntax(), "benchmark")
    view = memoryview(log)
    requests = 0
    for start in [*range(0, len(log), CHUNK_BYTES)] * repeats:
        stream.feed(view[start : start + CHUNK_BYTES])
        requests += len(reader.take())
    return requests


def main(line_count=1_000_000):
    draw = random.Random(1)
    hits = [
        Hit(1_734_760_000 + line // 100, draw.randrange(10**6), int(draw.lognormvariate(9, 2)) + 1)
        for line in range(DISTINCT_LINES)
    ]
    repeats = max(1, line_count // DISTINCT_LINES)
    print("| format | bytes a line | lines a second | peer | times the peer |")
    print("|---|---:|---:|---|---:|")
    for title, (writer, peer_name, peer) in CASES.items():
        log = WRITERS[writer].log(hits)
        lines = log.decode().splitlines()
        assert read_with_ttld(log) == DISTINCT_LINES
        seconds = best_seconds(lambda log=log: read_with_ttld(log, repeats), 3)
        rate = repeats * DISTINCT_LINES / seconds
        peer_rate = len(lines) / best_seconds(lambda peer=peer, lines=lines: peer(lines), 3)
        print(
            f"| {title} | {len(log) // DISTINCT_LINES} | {rate / 1e6:.1f} M | `{peer_name}` "
            f"| {rate / peer_rate:.1f} |"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
