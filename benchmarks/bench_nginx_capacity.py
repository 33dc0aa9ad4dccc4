"""nginx with ttld beside nginx alone, on the CRAN trace, with the bytes that each has on disk.

    TTLD_SHARED=../shared python -m benchmarks.bench_nginx_capacity [--requests N] [--rate N]

The client keeps its pace and never waits for ttld. nginx's cache manager may sleep for 10 s, so
even at this pace nginx alone runs over `max_size`. It is therefore also run with a manager that is
kept awake, as is the one with ttld. Compare rows by the bytes on disk.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

from benchmarks.markdown import print_table
from tests.integration.twins.downloads import cran_downloads
from tests.integration.twins.limited_proxies import MIB, LimitedNginx, WakefulNginx
from tests.integration.twins.twins import twins

SIZE_DIVISOR = 20
LIMIT_BYTES = 20 * MIB
FILLING_REQUESTS = 3000
REQUESTS_A_SAMPLE = 340


PROXIES = {
    "with ttld": WakefulNginx,
    "alone": WakefulNginx,
    "alone, with its manager left to sleep": LimitedNginx,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000)
    parser.add_argument("--rate", type=float, default=200, help="requests a second")
    flags = parser.parse_args()
    if flags.requests < FILLING_REQUESTS + REQUESTS_A_SAMPLE:
        parser.error(f"--requests must be at least {FILLING_REQUESTS + REQUESTS_A_SAMPLE}")
    downloads = cran_downloads(SIZE_DIVISOR)
    with (
        tempfile.TemporaryDirectory() as folder,
        twins(Path(folder), downloads, LIMIT_BYTES, *PROXIES.values()) as group,
    ):
        group.start_ttld()
        group.serve(FILLING_REQUESTS, flags.rate, waits_for_ttld=False)
        samples = []
        while (left := flags.requests - len(group.helped.hits)) > 0:
            group.serve(min(left, REQUESTS_A_SAMPLE), flags.rate, waits_for_ttld=False)
            samples.append([client.proxy.stored_bytes() for client in group.clients])
        predicted = group.predicted_hit_rates()
    rows = [
        [
            name,
            f"{client.proxy.limit_bytes / MIB:.1f}",
            f"{statistics.fmean(stored_bytes) / MIB:.1f}",
            *(f"{rate:.3f}" for rate in client.hit_rates()),
        ]
        for name, client, *stored_bytes in zip(PROXIES, group.clients, *samples, strict=True)
    ]
    rows.append(["simulated by `replay`", rows[0][1], "", *(f"{rate:.3f}" for rate in predicted)])
    header = ["nginx", "`max_size`, MiB", "mean MiB on disk", "object hit rate", "byte hit rate"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
