import pytest

from ttld.enforce.pace import Pace


def rounds(pace, seconds_a_key, count=50, travel_seconds=0):
    """The length of each round, and the share of all the time in which the proxy rests."""
    now, lengths = 100.0, []
    for _ in range(count):
        keys = pace.keys_a_round
        lengths.append(keys * seconds_a_key + travel_seconds)
        now += lengths[-1] + pace.rest_seconds(keys, keys, now, now + lengths[-1])
    return lengths, 1 - sum(lengths) / (now - 100)


@pytest.mark.parametrize("seconds_a_key", [0.0002, 0.0005, 0.001])
def test_rounds_are_short_and_leave_the_worker_room(seconds_a_key):
    lengths, rest_share = rounds(Pace(10**6, blocks_clients=True), seconds_a_key)
    assert 0.003 < lengths[-1] <= max(lengths) <= 0.00401
    assert rest_share == pytest.approx(1 / 3, abs=0.02)


def test_files_that_turn_cold_stall_the_worker_briefly():
    pace = Pace(10**6, blocks_clients=True)
    rounds(pace, 0.00002)
    lengths, _ = rounds(pace, 0.001)
    assert max(lengths) < 0.02
    assert max(lengths[6:]) < 0.01
    assert lengths[-1] <= 0.00401


def test_a_long_way_to_the_proxy_does_not_shrink_the_rounds():
    pace = Pace(10**6, blocks_clients=True)
    _, rest_share = rounds(pace, 0.00002, travel_seconds=0.02)
    assert (pace.keys_a_round, rest_share) == (16, pytest.approx(0, abs=0.01))


def test_a_proxy_that_purges_beside_its_clients_needs_no_rest():
    assert rounds(Pace(10**6, blocks_clients=False), 0.001)[1] == pytest.approx(0)
