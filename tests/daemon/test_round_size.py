import pytest

from ttld.daemon.inputs.pump import (
    LEAST_ROUND_BYTES,
    MOST_ROUND_BYTES,
    ROUND_SECONDS,
    next_round_bytes,
)


def settled_round_bytes(seconds_a_byte, start_bytes, waiting_bytes=10**9):
    round_bytes, seconds = start_bytes, 0
    for _ in range(100):
        read_bytes = min(round_bytes, waiting_bytes)
        earlier_seconds, seconds = seconds, read_bytes * seconds_a_byte
        round_bytes = next_round_bytes(round_bytes, read_bytes, seconds, earlier_seconds)
    return round_bytes


@pytest.mark.parametrize("start_bytes", [LEAST_ROUND_BYTES, MOST_ROUND_BYTES])
def test_a_round_settles_at_the_bytes_that_fit_its_time(start_bytes):
    settled = settled_round_bytes(ROUND_SECONDS / 400_000, start_bytes)
    assert settled == pytest.approx(400_000, rel=0.13)


def test_a_round_stays_within_its_bounds():
    assert settled_round_bytes(1e-3, MOST_ROUND_BYTES) == LEAST_ROUND_BYTES
    assert settled_round_bytes(1e-12, LEAST_ROUND_BYTES) == MOST_ROUND_BYTES


def test_only_a_second_slow_round_shortens_the_next():
    assert next_round_bytes(600_000, 600_000, 4 * ROUND_SECONDS, ROUND_SECONDS / 2) == 600_000
    assert next_round_bytes(600_000, 600_000, 2 * ROUND_SECONDS, 4 * ROUND_SECONDS) == 300_000


def test_a_trickle_earns_no_long_round():
    assert settled_round_bytes(1e-12, LEAST_ROUND_BYTES, waiting_bytes=500) == LEAST_ROUND_BYTES
