import pytest
from hypothesis import given
from hypothesis import strategies as st

from ttld.base.batch import MAX_SIZE_BYTES, MAX_TIME_SECONDS, Batch
from ttld.config.settings import ContentType
from ttld.offline.baselines.clairvoyant import ClairvoyantBound

# Seconds since the last request, key, and size. A size of 0 leaves the known size as it is.
REQUESTS = st.lists(
    st.tuples(st.integers(0, 500), st.integers(0, 5), st.integers(0, 10**6)), min_size=1
)


def bound_of(requests, metric):
    batch, now = Batch(), 0
    for pause, key, size in requests:
        now += pause
        batch.append(now, b"%d" % key, size)
    bound = ClairvoyantBound([ContentType(metric=metric)])
    bound.process(batch)
    return bound


def by_sorting_every_gap(requests, metric, hit_rate):
    last, offers, now, requested = {}, [], 0, 0
    for pause, key, size in requests:
        now += pause
        then, held = last.get(key, (None, 0))
        last[key] = now, size or held
        worth = 1 if metric == "object" else size or held
        requested += worth
        if then is not None and worth:
            offers.append((held * (now - then) / worth, worth))
    wanted, cost = hit_rate * requested, 0
    for price, worth in sorted(offers):
        cost += price * min(worth, wanted)
        wanted -= min(worth, wanted)
    span = now - requests[0][0]
    return None if wanted > 0 else cost / span if span else 0


@given(REQUESTS, st.sampled_from(["object", "byte"]), st.sampled_from([0.125, 0.5, 0.75]))
def test_it_agrees_with_sorting_every_gap(requests, metric, hit_rate):
    expected = by_sorting_every_gap(requests, metric, hit_rate)
    found = bound_of(requests, metric).mean_size_bytes(0, hit_rate)
    assert found == (None if expected is None else pytest.approx(expected, rel=0.008))


def test_the_largest_object_over_the_longest_gap_has_a_bin():
    requests = [(0, 0, MAX_SIZE_BYTES), (MAX_TIME_SECONDS, 0, MAX_SIZE_BYTES)]
    assert bound_of(requests, "object").mean_size_bytes(0, 0.5) == pytest.approx(MAX_SIZE_BYTES)


def test_content_types_are_apart_but_share_the_span():
    batch = Batch()
    for seconds, content_type in ((0, 0), (10, 0), (20, 1), (100, 1)):
        batch.append(seconds, b"key", 1000, content_type=content_type)
    bound = ClairvoyantBound([ContentType(name=name) for name in ("a", "b", "unused")])
    bound.process(batch)
    assert [bound.mean_size_bytes(position, 0.5) for position in range(3)] == [100, 800, 0]
