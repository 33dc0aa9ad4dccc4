import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.offline.baselines.oracles import make_oracle
from ttld.base.batch import MAX_SIZE_BYTES, Batch
from ttld.config.settings import ContentType
from ttld.errors import UsageError
from ttld.offline.baselines import BASELINES, TAKES_VIRTUAL_LISTS, make_baseline

ONE_TYPE = [ContentType()]


def batch_of(requests, secret=None):
    """Requests are (time, key, size) or (time, key, size, options of `Batch.append`)."""
    batch = Batch(secret)
    for time, key, size, *options in requests:
        batch.append(time, str(key).encode(), size, **(options[0] if options else {}))
    return batch


def replay(policy, capacity, requests, **options):
    baseline = make_baseline(policy, ONE_TYPE, capacity, **options)
    batch = batch_of(requests)
    baseline.process(batch)
    return [row.outcome for row in batch], baseline.figures()["default"]


def random_requests(seed, count=250):
    """A few keys whose sizes change, go missing and are sometimes only a lower bound."""
    draw = random.Random(seed)
    sizes, time = {}, 0
    for _ in range(count):
        key, time = int(16 * draw.random() ** 2), time + draw.randrange(3)
        if key not in sizes or draw.random() < 0.15:
            sizes[key] = draw.choice([1, 2, 3, 4, 5, 8, 13, 30])
        size = sizes[key] if draw.random() < 0.9 else 0
        yield time, key, size, {"size_is_partial": draw.random() < 0.1}


@pytest.mark.parametrize("policy", BASELINES)
@settings(max_examples=60)
@given(data=st.data(), counts_objects=st.booleans(), seed=st.integers(0, 2**32))
@pytest.mark.slow
def test_equals_the_oracle(policy, data, counts_objects, seed):
    most_lists = 1 if policy in ("lru", "h-lru", "climb") else 4
    a_capacity = st.integers(1, 6 if counts_objects else 40)
    capacities = data.draw(st.lists(a_capacity, min_size=1, max_size=most_lists))
    options = {"lists": data.draw(st.integers(1, 4))} if policy == "h-lru" else {}
    if policy in TAKES_VIRTUAL_LISTS:
        options["virtual_lists"] = data.draw(st.integers(0, len(capacities) - 1))
    requests = list(random_requests(seed))
    oracle = make_oracle(policy, capacities, counts_objects, **options)
    expected, sizes, held_byte_seconds, last_time = [], [], 0, 0
    for time, key, size, flags in requests:
        held_byte_seconds += sum(oracle.held_sizes()) * (time - last_time)
        last_time, known = time, oracle.known_size(key)
        sizes.append(max(size, known) if flags["size_is_partial"] else size or known)
        found_in = oracle.serve(key, sizes[-1])
        is_hit = found_in > oracle.virtual_lists
        expected.append("hit" if is_hit else "virtual_hit" if found_in else "miss")

    unit = "objects" if counts_objects else ""
    text = ",".join(f"{capacity}{unit}" for capacity in capacities)
    outcomes, figures = replay(policy, text, requests, **options)

    assert outcomes == expected
    assert figures.hits == expected.count("hit")
    assert figures.virtual_hits == expected.count("virtual_hit")
    assert figures.request_bytes == sum(sizes)
    assert figures.hit_bytes == sum(s for s, e in zip(sizes, expected, strict=True) if e == "hit")
    assert figures.held_byte_seconds == held_byte_seconds
    assert figures.mean_size_bytes == held_byte_seconds / (last_time - requests[0][0])
    assert figures.cache_size_bytes == sum(oracle.held_sizes())
    assert figures.cache_objects == len(oracle.held_sizes())
    assert counts_objects or figures.cache_size_bytes <= sum(capacities)


@pytest.mark.parametrize("policy", BASELINES)
def test_neither_the_secret_nor_the_batching_matters(policy):
    requests = list(random_requests(1, count=2000))
    _, whole = replay(policy, "25", requests)
    baseline = make_baseline(policy, ONE_TYPE, "25")
    batch = batch_of(requests, secret=b"another secret..")
    for start in range(0, len(batch), 7):
        baseline.advance(batch[start].time_us)
        baseline.process(batch, start, min(start + 7, len(batch)))
        baseline.figures()
    assert baseline.figures()["default"] == whole


def test_an_object_larger_than_the_cache_evicts_nothing():
    outcomes, _ = replay("lru", "1kB", [(0, "a", 1000), (1, "big", 1001), (2, "a", 1000)] * 2)
    assert outcomes == ["miss", "miss", "hit", "hit", "miss", "hit"]


def test_an_object_that_grows_pushes_others_out():
    requests = [(0, "a", 400), (1, "b", 400), (2, "b", 700), (3, "a", 400)]
    assert replay("lru", "1kB", requests)[0] == ["miss", "miss", "hit", "miss"]


def test_each_content_type_has_its_own_cache_and_all_share_one_span():
    types = [ContentType(name="small"), ContentType(name="large"), ContentType(name="idle")]
    baseline = make_baseline("lru", types, {"small": "100", "large": "1kB", "idle": "1"})
    large = {"content_type": 1}
    baseline.process(batch_of([(100, "a", 80), (105, "a", 500, large), (110, "a", 500, large)]))
    figures = baseline.figures()
    assert [each.hits for each in figures.values()] == [0, 1, 0]
    assert [each.mean_size_bytes for each in figures.values()] == [80, 250, 0]


def test_counts_the_bytes_sent_and_what_the_proxy_said():
    hit = {"sent_bytes": 30, "proxy_hit": True}
    requests = [(0, "a", 100, {"proxy_hit": False}), (1, "a", 100, hit), (2, "a", 0)]
    _, figures = replay("fifo", "1kB", requests)
    assert (figures.request_bytes, figures.hit_bytes) == (230, 130)
    assert (figures.proxy_requests, figures.proxy_hits) == (2, 1)
    assert (figures.proxy_request_bytes, figures.proxy_hit_bytes) == (130, 30)


def test_a_target_only_judges_outages():
    steady = [(time, time // 2, 10) for time in range(7200)]
    crawl = [(time, time, 10) for time in range(7200, 14400)]
    baseline = make_baseline("lru", [ContentType(hit_rate=0.5)], "1kB")
    baseline.process(batch_of(steady + crawl))
    assert baseline.figures()["default"].outage_fraction == 0.5
    assert baseline.figures()["default"].outage_windows == 2
    assert replay("lru", "1kB", steady + crawl)[1].outage_fraction is None


def test_recent_rates_forget_the_start():
    crawl = [(time, time, 10) for time in range(5000)]
    pairs = [(time, time // 2, 10) for time in range(10_000, 50_000)]
    _, figures = replay("lru", "1kB", crawl + pairs)
    assert figures.recent_object_hit_rate == pytest.approx(0.5, abs=0.001)
    assert figures.recent_byte_hit_rate == pytest.approx(0.5, abs=0.001)
    assert figures.recent_size_rate_seconds == pytest.approx(100, abs=0.1)


def test_sums_of_the_largest_sizes_do_not_overflow():
    requests = [(0, key, MAX_SIZE_BYTES) for key in range(20_000)]
    _, figures = replay("lru", "20000objects", requests)
    assert figures.request_bytes == figures.cache_size_bytes == 20_000 * MAX_SIZE_BYTES


def test_keys_of_unknown_size_are_bounded_by_the_capacity():
    assert replay("lru", "50", [(0, key, 0) for key in range(500)])[1].keys == 50


def test_lists_splits_one_capacity_evenly():
    requests = list(random_requests(2))
    assert replay("lru-m", "32", requests, lists=3) == replay("lru-m", "11,11,10", requests)


def test_warns_where_a_count_was_probably_read_as_bytes(caplog):
    requests = [(0, key, 5000) for key in range(200)]
    replay("lru", "1000objects", requests)
    assert not caplog.text
    replay("lru", "1000", requests)
    assert "1000objects" in caplog.text


@pytest.mark.parametrize(
    ("policy", "capacity", "options", "message"),
    [
        ("lur", "1GB", {}, "Did you mean 'lru'"),
        ("lru", "", {}, "not a size"),
        ("lru", "-5", {}, "not a size"),
        ("lru", "0", {}, "from 1 to"),
        ("lru", "1e30", {}, "from 1 to"),
        ("lru", "1GB,2GB", {}, "takes one --capacity"),
        ("fifo", "1,000,000", {}, "thousands separator"),
        ("lru-m", "1GB,5objects", {}, "mixes bytes and objects"),
        ("lru-m", ",".join(["1"] * 65), {}, "1 to 64"),
        ("lru", "1GB", {"lists": 2}, "--lists is for"),
        ("h-lru", "1GB", {"lists": 0}, "from 1 to 64"),
        ("lru-m", "1GB,1GB", {"lists": 3}, "names 2 lists"),
        ("lru-m", "1GB,1GB", {"virtual_lists": 2}, "from 0 to 1"),
        ("climb", "1GB", {"virtual_lists": 1}, "--virtual-lists is for"),
    ],
)
def test_a_wrong_flag_is_explained(policy, capacity, options, message):
    with pytest.raises(UsageError, match=message):
        make_baseline(policy, ONE_TYPE, capacity, **options)
