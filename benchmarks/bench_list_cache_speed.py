"""CPU seconds to solve the largest cache of Casale and Gast (section VII-B), which took them 8.2 s.

Their trace is not at hand, so popularity is Zipf. The peer is their iteration, eq. 22, in NumPy:
with no checks, only the total as its result, and their tolerance of 1e-6 where ttld takes 1e-10.
"""

import time

import numpy as np

from ttld.models.list_caches import ListCache, solve_list_cache
from ttld.models.traffic import zipf_popularity

POPULARITY = zipf_popularity(303_332, 0.8)
ACCESS = 0.5


def papers_iteration(capacities):
    factors = (ACCESS * POPULARITY) ** np.arange(1, len(capacities) + 1)[:, None]
    missed, before = np.full(len(POPULARITY), 1 / (len(capacities) + 1)), np.inf
    while np.abs(1 - before / missed).max() > 1e-6:
        before, missed = missed, 1 / (1 + capacities / (factors @ missed) @ factors)
    return 1 - POPULARITY @ missed


def with_ttld(capacities, method):
    return solve_list_cache(ListCache(capacities, POPULARITY, access=ACCESS), method).hit_rate


def timed(job, *arguments):
    """The result, and the best of three times."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        result = job(*arguments)
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def main():
    print("| lists | FPI | RMF | eq. 22 | eq. 22 ÷ FPI |\n|---|---|---|---|---|")
    for lists in (2, 3, 5):
        capacities = np.array([2900] + [2100 // (lists - 1)] * (lists - 1))
        hit_rate, fpi = timed(with_ttld, capacities, "fpi")
        _, rmf = timed(with_ttld, capacities, "rmf")
        expected, peer = timed(papers_iteration, capacities)
        assert abs(hit_rate - expected) < 1e-4
        print(f"| {lists} | {fpi:.2f} s | {rmf:.2f} s | {peer:.2f} s | {peer / fpi:.1f} |")


if __name__ == "__main__":
    main()
