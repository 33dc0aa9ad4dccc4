"""The key index against a dict."""

import random

from hypothesis import given
from hypothesis import strategies as st

# Tags that share their home slot, wrap round the table's end or are equal.
COLLIDING_HASHES = st.builds(
    lambda shard, middle, tag: shard << 60 | middle << 32 | tag,
    st.sampled_from([0, 15]),
    st.integers(0, 3),
    st.sampled_from([0, 1, 15, 16, 31, 32, 63, 2**16, 2**32 - 1]),
)


def toggle(index, expected, key_hash, value):
    if key_hash in expected:
        index.remove(expected.pop(key_hash)[0])
    else:
        number, found = index.insert(key_hash, value)
        assert found == 0
        expected[key_hash] = number, value


@given(st.lists(COLLIDING_HASHES, max_size=120))
def test_colliding_keys_are_found_until_they_are_removed(probes, hashes):
    index, expected = probes.IndexProbe(), {}
    for value, key_hash in enumerate(hashes, start=1):
        toggle(index, expected, key_hash, value)
        assert {each: index.find(each) for each in hashes} == dict.fromkeys(hashes) | expected
        assert len(index) == len(expected)


def test_entries_keep_their_number_and_value_as_the_table_grows(probes):
    chance, index, expected = random.Random(1), probes.IndexProbe(), {}
    hashes = [chance.getrandbits(64) for _ in range(400_000)]
    most = 0
    for value in range(1, 500_000):
        toggle(index, expected, chance.choice(hashes), value)
        most = max(most, len(expected))

    assert all(index.find(each) == expected.get(each) for each in hashes)
    assert max(number for number, _ in expected.values()) <= most, "freed entries are reused"


def test_a_table_splits_even_if_one_shard_gets_every_key(probes):
    chance, index, expected = random.Random(2), probes.IndexProbe(), {}
    for value in range(1, 80_000):
        toggle(index, expected, chance.getrandbits(48), value)

    assert all(index.find(each) == found for each, found in expected.items())
