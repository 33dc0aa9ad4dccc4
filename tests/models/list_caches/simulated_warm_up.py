"""Sets a model's warm-up beside the mean of many simulated ones."""

import numpy as np

from ttld.offline.baselines.simulation import simulate


def distance_from_simulations(cache, curve, start, requests):
    """The largest gap in hit rate, over spans of time that each are a third longer than the last.

    Runs end when the model is within 2% of its final value, and share `requests` between them.
    """
    draw, total_rate = np.random.default_rng(0), cache.rates.sum()
    seconds = curve.seconds_until_within(0.02)
    edges = np.append(0, np.geomspace(seconds / 10, seconds, 9))
    runs = int(requests / (seconds * total_rate))
    counts = draw.poisson(seconds * total_rate, runs)
    pairs = draw.choice(cache.rates.size, counts.sum(), p=cache.rates.ravel() / total_rate)
    access, stale_objects, stale_streams = _with_stale_objects(cache, start == "stale")
    times, hits = [], []
    for seed, run in enumerate(np.split(pairs, np.cumsum(counts)[:-1])):
        streams, objects = np.divmod(run, cache.objects)
        simulated = simulate(
            "rr",
            np.concatenate([stale_objects, objects]),
            cache.capacities,
            parents=cache.parents,
            access=access,
            streams=np.concatenate([stale_streams, streams]),
            seed=seed,
        )
        hits.append(simulated.hits[len(stale_objects) :])
        times.append(np.sort(draw.uniform(0, seconds, len(run))))
    times, hits = np.concatenate(times), np.concatenate(hits)
    gaps = hits - np.interp(times, curve.times_seconds, curve.hit_rates)
    spans = np.searchsorted(edges, times) - 1
    return np.abs(np.bincount(spans, gaps) / np.bincount(spans)).max()


def _with_stale_objects(cache, is_stale):
    """Requests that fill the lists with new objects. One more stream for each list moves them."""
    streams, lists = len(cache.rates), len(cache.capacities)
    requests = []
    for position, number in enumerate(np.repeat(np.arange(lists, 0, -1), cache.capacities[::-1])):
        path = []
        while number and is_stale:
            path.insert(0, (cache.objects + position, streams + number - 1))
            number = cache.parents[number - 1]
        requests += path
    access = np.concatenate([cache.access[:, :1], np.eye(lists)[:, None]])
    return access, *np.array(requests, dtype=np.int64).reshape(-1, 2).T
