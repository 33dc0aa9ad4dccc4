"""h-LRU with a million distinct rates, against its paper's equation in plain NumPy and SciPy."""

import numpy as np
from scipy.optimize import brentq

from benchmarks.bench_list_cache_speed import timed
from ttld.models import Traffic, solve_h_lru, zipf_popularity


def plain_h_lru(rates, capacity, lists):
    """Equation 13 of Gast and Van Houdt over every object, one list after another."""
    product, earlier_products = np.ones_like(rates), np.zeros_like(rates)

    def held(time_limit):
        gone = np.exp(-rates * time_limit)
        return product * (1 - gone) / (product + gone * earlier_products)

    for _ in range(lists):
        time_limit = brentq(lambda limit: held(limit).sum() - capacity, 1, 1e9, rtol=1e-9)
        hit_rate = held(time_limit) @ rates
        earlier_products += product
        product *= 1 - np.exp(-rates * time_limit)
    return hit_rate


def main():
    rates = zipf_popularity(1_000_000, 0.8)
    found, ours = timed(lambda: solve_h_lru(Traffic(rates), 10_000, 5).hit_rate)
    expected, peer = timed(plain_h_lru, rates, 10_000, 5)
    assert abs(found - expected) < 1e-6
    print("| model | ttld | eq. 13 over every object | ratio |\n|---|---|---|---|")
    print(f"| 5 lists of 10,000 | {ours:.2f} s | {peer:.2f} s | {peer / ours:.1f} |")


if __name__ == "__main__":
    main()
