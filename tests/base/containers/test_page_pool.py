"""Key indexes whose tables share huge pages."""

import random

import psutil


def test_tables_that_grow_and_go_side_by_side_keep_their_keys(probes):
    chance = random.Random(3)
    tables = [(probes.IndexProbe(), {}) for _ in range(12)]
    for _ in range(150):
        place = chance.randrange(len(tables))
        if chance.random() < 0.2:
            tables[place] = probes.IndexProbe(), {}
        index, expected = tables[place]
        for value in range(1, chance.choice([300, 2000, 12_000])):
            key_hash = chance.getrandbits(64)
            number, found = index.insert(key_hash, value)
            assert found == 0, "memory that another table gave back is cleared"
            expected[key_hash] = number, value

    for index, expected in tables:
        assert all(index.find(each) == found for each, found in expected.items())


def test_the_pages_go_back_to_the_kernel_with_their_tables(probes):
    chance, process = random.Random(4), psutil.Process()
    hashes = [chance.getrandbits(64) for _ in range(10_000)]
    before_bytes = process.memory_info().rss
    indexes = [probes.IndexProbe() for _ in range(100)]
    for key_hash in hashes:
        for index in indexes:
            index.insert(key_hash, 1)
    taken_bytes = process.memory_info().rss - before_bytes
    indexes.clear()

    # An entry has 16 bytes, and a slot 8.
    assert 24 < taken_bytes / 1_000_000 < 70
    assert process.memory_info().rss - before_bytes < taken_bytes / 4
