"""What the simulated cache makes of what a real proxy stores. Real proxies confirm it elsewhere."""

import pytest

from tests.control.capacity.spaces import replayed, types_for
from ttld.base.batch import Batch
from ttld.control import Controller

ROOMY = 10**9


def lines(*each):
    """Each line is its second, its key and `Batch.append`'s further arguments."""
    batch = Batch(keep_text=True)
    batch.append(1e9, b"/start", 1)
    for second, key, more in each:
        batch.append(1e9 + second, key, **{"size_bytes": 5000, **more})
    return batch


def served(batch, storage="nginx"):
    """Which lines hit, and the bytes held for them. A small object takes one block."""
    figures = replayed(batch, ROOMY, storage=storage).figures()["default"]
    assert figures.lru.hits == figures.hits
    return [row.outcome == "hit" for row in batch][1:], figures.cache_size_bytes - 4096


def states(*words, **more):
    return lines(*((at, b"/a", {"cache_state": word, **more}) for at, word in enumerate(words, 1)))


def test_an_object_takes_whole_blocks():
    assert served(states("miss", "hit")) == ([False, True], 8192)


def test_what_the_log_says_is_not_stored_takes_no_space():
    assert served(states("miss", "miss", stored=False)) == ([False, False], 0)


def test_repeated_misses_free_the_space_until_the_object_hits():
    assert served(states("miss", "miss", "miss", "miss")) == ([False, True, False, False], 0)
    assert served(states("miss", "miss", "miss", "hit", "hit"))[1] == 8192


def test_misses_during_one_slow_fetch_prove_nothing():
    assert served(states("miss", "miss", "miss", "miss", duration_ms=9000))[1] == 8192


def test_plain_storage_takes_no_notice_of_the_proxy():
    assert served(states("miss", "miss", "miss", "miss"), "plain")[0] == [False, True, True, True]


def test_an_expired_copy_earns_no_hit():
    told = states("miss", "hit", "expired", "hit", fresh_ms=1500)
    shown = states("miss", "hit", "expired", "hit", "expired")

    assert served(told)[0] == [False, True, False, True]
    assert served(shown)[0] == [False, True, False, True, False]


def test_each_variant_misses_once_and_takes_space():
    encodings = [b"gzip", b"br", b"gzip", b"br"]
    batch = lines(*((1, b"/a", {"vary": b"Accept-Encoding", "encoding": e}) for e in encodings))

    assert served(batch) == ([False, False, True, True], 2 * 8192)


@pytest.mark.parametrize(("status", "size_bytes"), [(404, 8192), (301, 8192), (500, 0), (502, 0)])
def test_a_cached_error_takes_space_and_is_not_counted(status, size_bytes):
    batch = states("miss", status=status, counted=False)

    assert served(batch) == ([], size_bytes)


def test_a_status_that_keeps_missing_is_given_no_more_space():
    more = {"status": 404, "cache_state": "miss", "counted": False}
    batch = lines(*((number, b"/%d" % (number // 2), more) for number in range(200)))

    assert served(batch)[1] <= 8 * 8192


def filled(storage="varnish"):
    batch = lines(*((number / 100, b"/%d" % number, {}) for number in range(1000)))
    controller = Controller(types_for(10**6, storage=storage))
    controller.process(batch)
    return controller, batch


def test_headroom_is_left_free_and_can_be_widened():
    controller, _ = filled()
    space = controller.spaces()["shared"]
    assert 0.8 * 10**6 < space.size_bytes <= 10**6 - space.headroom_bytes < 10**6

    controller.set_extra_headroom("shared", 0.5)
    controller.process(lines((20, b"/b", {})))
    assert controller.spaces()["shared"].size_bytes < 500_000


def test_varnish_makes_room_by_itself_for_a_file_larger_than_the_headroom():
    controller, _ = filled()
    assert controller.spaces()["shared"].proxy_evictions == 0

    controller.process(lines((20, b"/large", {"size_bytes": 500_000})))
    assert controller.spaces()["shared"].proxy_evictions > 50


def test_an_object_that_cannot_be_purged_keeps_its_space_and_is_not_evicted_again():
    controller, batch = filled()
    _, key_hash = batch.eviction_list()[-1]
    key = next(row.key for row in batch if row.key_hash == key_hash)
    controller.keep_unpurged(key_hash)
    later = lines(
        *((11 + number / 100, b"/new%d" % number, {}) for number in range(500)), (20, key, {})
    )
    controller.process(later)

    assert later[-1].outcome == "hit"
    assert key_hash not in [evicted for _, evicted in later.eviction_list()]
    assert controller.spaces()["shared"].unpurged_objects == 1
