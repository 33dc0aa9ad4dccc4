import os
import pickle
import subprocess
import sys

import pytest

from ttld.base.batch import Batch


def test_the_key_hash_is_siphash_1_3():
    """With a seed of 0, CPython hashes bytes by SipHash-1-3 under a secret of zeros."""
    keys = [bytes(range(200, 200 + length)) for length in range(1, 40)]
    script = f"import sys; assert sys.hash_info.algorithm == 'siphash13'; print(*map(hash, {keys}))"
    hashes = subprocess.check_output(
        [sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": "0"}
    )
    batch = Batch(bytes(16))
    for key in keys:
        batch.append(0, key)
    assert [row.key_hash for row in batch] == [int(word) % 2**64 for word in hashes.split()]


def test_only_the_keyed_hash_depends_on_the_secret():
    first, second = Batch(b"a" * 16), Batch(b"a" * 15 + b"b")
    first.append(0, b"/key")
    second.append(0, b"/key")
    assert first[0].key_hash != second[0].key_hash
    assert first[0].sample_hash == second[0].sample_hash


def test_a_batch_survives_the_trip_to_another_process():
    batch = Batch(keep_text=True)
    batch.append(1.5, b"/a", 10, proxy_hit=False, encoding=b"gzip", vary=b"Accept-Encoding")
    row = pickle.loads(pickle.dumps(batch))[0]
    assert row == batch[0]
    assert (row.time_us, row.key, row.encoding, row.proxy_hit) == (1_500_000, b"/a", b"gzip", False)


@pytest.mark.parametrize(("time", "size"), [(float("nan"), 1), (-1, 1), (1, -1), (1, 2**51)])
def test_impossible_requests_are_refused(time, size):
    with pytest.raises(ValueError, match="must be from 0"):
        Batch().append(time, b"/a", size)


def test_evictions_and_uncounted_requests_are_copied_pickled_and_cleared_with_the_batch():
    batch = Batch(keep_text=True)
    batch.append(1, b"/a")
    batch.append(1, b"/b", status=502, host=b"example.org", zone=b"main", counted=False)
    for position in range(100):
        batch.append_eviction(position, 2**63 + position)
    for twin in (batch.copy(), pickle.loads(pickle.dumps(batch))):
        (row,) = twin.uncounted
        assert (row.key, row.host, row.zone, row.position) == (b"/b", b"example.org", b"main", 1)
        assert twin.eviction_list() == [(position, 2**63 + position) for position in range(100)]
    batch.clear()
    assert (len(batch), len(batch.uncounted), batch.eviction_list()) == (0, 0, [])


def test_one_key_in_two_zones_is_two_objects():
    batch = Batch()
    for zone in (b"", b"video", b"Video", b"images", b"video"):
        batch.append(0, b"/a", zone=zone)
    assert len({row.key_hash for row in batch}) == len({row.zone_hash for row in batch}) == 4
    assert (batch[0].zone_hash, batch[1].key_hash) == (0, batch[4].key_hash)
