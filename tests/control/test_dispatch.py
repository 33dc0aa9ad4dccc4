import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.control.oracle import Oracle
from tests.control.test_against_oracle import CUTS, content_types, pieces
from tests.control.traffic import Site, replayed
from ttld.base.batch import Batch
from ttld.config.file import parse_config
from ttld.config.settings import Config, ContentType, LogSyntax, Match
from ttld.control import Controller
from ttld.logs import LogReader

MANY_TYPES = [{"name": f"t{number}", "match": {"path": f"/{number}/*"}} for number in range(40)]


@pytest.mark.parametrize("counted", [True, False])
def test_a_batch_for_other_content_types_changes_nothing(counted):
    controller, batch = Controller((ContentType(policy="fixed", ttl=5),)), Batch()
    batch.append(1, b"known")
    batch.append(2, b"foreign", content_type=1, counted=counted)
    with pytest.raises(ValueError, match="another list of content types"):
        controller.process(batch)
    assert controller.total().requests == 0


@pytest.mark.parametrize("is_logged", [True, False])
def test_a_reader_vouches_only_for_its_own_types_and_requests(is_logged):
    known = ContentType(name="a", match=Match(path=("/a",)))
    reader = LogReader(Config(content_types=(known, ContentType()) if is_logged else (known,)))
    reader.open_stream(LogSyntax(), "log").feed(b"time:1\tkey:/a\ntime:1\tkey:/b\n")
    batch = reader.take()
    if not is_logged:
        batch.append(2, b"/b", content_type=1)
    with pytest.raises(ValueError, match="another list of content types"):
        Controller((known,)).process(batch)


def mixed_requests(seed, count, types, keys):
    chance, batch, now = random.Random(seed), Batch(keep_text=True), 1_700_000_000.0
    pauses = chance.choice([[0, 0, 0, 1], [0.1, 0.1, 0, -0.3], [0.003] * 50 + [0, 40]])
    for _ in range(count):
        now += chance.choice(pauses)
        batch.append(
            now,
            b"/%d" % chance.randrange(keys),
            chance.choice([0, 700, 700, 700, 5000, chance.randrange(2**50)]),
            content_type=chance.randrange(types),
            is_unlearned=count > 1000 and chance.random() < 0.1,
        )
    return batch


def named(types):
    return [replace(each, name=f"t{number}") for number, each in enumerate(types)]


@settings(max_examples=150)
@given(st.lists(content_types(), min_size=2, max_size=4), st.integers(0, 10**6), CUTS)
def test_the_total_peak_is_that_of_the_requests_in_their_order(types, seed, cuts):
    types = named(types)
    batch, controller = mixed_requests(seed, 150, len(types), 12), Controller(types)
    for start, stop in pieces(cuts, len(batch)):
        controller.process(batch, start, stop)

    oracles, now_us, peak_bytes = [Oracle(each) for each in types], 0, 0
    for row in batch:
        now_us = max(now_us, row.time_us)
        assert row.outcome == oracles[row.content_type].serve(row._replace(time_us=now_us))[0]
        keys = [key for oracle in oracles for key in oracle.keys.values()]
        peak_bytes = max(peak_bytes, sum(key.size for key in keys if key.expires > now_us))
    assert controller.total().peak_size_bytes == peak_bytes


@settings(max_examples=8)
@given(
    st.lists(content_types(), min_size=3, max_size=3), st.sampled_from([1, 7]), st.integers(0, 99)
)
def test_serving_by_type_gives_what_serving_in_order_gives(types, copies, seed):
    types = named(types * copies)
    results = []
    # One idle type under l-TTL is enough to have all served in order.
    for policy in ("d-ttl", "l-ttl"):
        batch = mixed_requests(seed, 20_000, len(types), 300)
        controller = Controller([*types, ContentType(name="idle", policy=policy)])
        controller.process(batch)
        figures = controller.figures()
        del figures["idle"]
        rows = [(row.outcome, row.expires_us) for row in batch]
        results.append((figures, controller.total().peak_size_bytes, rows))
    assert results[0] == results[1]


def test_many_types_in_one_capacity_give_the_same_in_any_batches():
    """With many types, more is fetched ahead, and from further on in the batch."""
    types = parse_config(f"capacity: 1MB\ncontent_types: {MANY_TYPES}").content_types
    batch, results = mixed_requests(3, 30_000, len(types), 3000), []
    for length in (77, len(batch)):
        controller = Controller(types)
        for start in range(0, len(batch), length):
            controller.process(batch, start, min(start + length, len(batch)))
        results.append((controller.figures(), controller.spaces()))
    assert results[0] == results[1]
    assert 0 < controller.total().hits < len(batch)


@pytest.mark.parametrize("policy", ["f-ttl", "l-ttl"])
def test_threads_that_share_a_batch_get_their_own_results(policy):
    batch = Site(20_000).period(3000, 100)

    def replay(hit_rate):
        return replayed(batch, policy=policy, hit_rate=hit_rate)

    targets = [0.2, 0.7] * 2
    with ThreadPoolExecutor(len(targets)) as pool:
        together = list(pool.map(replay, targets))
    assert together == [replay(each) for each in targets]


def test_a_saved_count_too_large_to_go_on_is_refused():
    types = (ContentType(hit_rate=0.5),)
    controller = Controller(types)
    controller.process(mixed_requests(1, 10, 1, 5))
    state = controller.save()
    state.caches["default"].loop["requests"] = 2.0**53 + 2
    with pytest.raises(ValueError, match="the saved requests is impossible"):
        Controller(types).restore(state)
