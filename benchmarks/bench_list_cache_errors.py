"""The errors of the list-based cache models, beside those that Casale and Gast report.

The steady state is compared with exact analysis, on the random trees of their section VII-A2. That
leaves out the models of 500 objects in five lists, most of which are too large for it.
"""

import numpy as np

from tests.models.list_caches.paper_models import mean_errors, paper_models
from tests.models.list_caches.simulated_warm_up import distance_from_simulations
from ttld.models.list_caches import ListCache, bound_list_cache, warm_up_list_cache
from ttld.models.traffic import zipf_popularity

PAPER = {"spa": ("0.43%", "0.10%"), "rmf": ("1.28%", "0.25%"), "fpi": ("4.04%", "1.75%")}
WARM_UPS = [
    (1000, 0.8, [100], "fpi", "empty"),
    (1000, 0.8, [50, 50, 50], "fpi", "empty"),
    (50, 1.4, [3] * 5, "fpi", "stale"),
    (50, 1.4, [3] * 5, "rmf", "stale"),
]


def percent(share):
    return f"{100 * share:.3g}%"


def main():
    models = paper_models(sizes=(10, 50, 500), instances=5)
    caches = [cache for cache in models if (cache.objects, len(cache.capacities)) != (500, 5)]
    print(f"Relative errors over {len(caches)} models\n")
    print("| method | objects' miss ratios | paper | worst model | total miss rate | paper |")
    print("|---|---|---|---|---|---|")
    for method, errors in mean_errors(caches, list(PAPER)).items():
        by_object, in_total, worst = map(percent, errors)
        cells = [method, by_object, PAPER[method][0], worst, in_total, PAPER[method][1]]
        print(f"| {' | '.join(cells)} |")
    widths = [each.max_hit_rate - each.min_hit_rate for each in map(bound_list_cache, caches)]
    print(f"\nThe bounds on the hit rate lie {np.mean(widths):.2f} apart on average.\n")

    print("| objects | Zipf | lists | warm-up | largest gap to simulations |")
    print("|---|---|---|---|---|")
    for objects, skew, capacities, method, start in WARM_UPS:
        cache = ListCache(capacities, zipf_popularity(objects, skew))
        curve = warm_up_list_cache(cache, method, start=start)
        gap = distance_from_simulations(cache, curve, start, requests=4_000_000)
        print(f"| {objects} | {skew} | {capacities} | {method}, {start} | {gap:.4f} |")


if __name__ == "__main__":
    main()
