import pytest

from ttld.enforce.log_clock import LogClock

WALL = 1_700_000_000


def now_by_the_log(lines, now_seconds):
    """`lines` pairs each arrival with the line's time. All are seconds after WALL."""
    clock = LogClock()
    for arrival_seconds, logged_seconds in lines:
        clock.note_line(round((WALL + logged_seconds) * 1e6), arrival_seconds)
    return clock.logged_us(now_seconds, WALL + now_seconds) / 1e6 - WALL


@pytest.mark.parametrize("error_seconds", [-3600, -20, 0, 20, 3600])
def test_a_proxy_clock_that_is_off_is_followed(error_seconds):
    lines = [(second, second + error_seconds) for second in range(5)]
    assert now_by_the_log(lines, 10) == pytest.approx(10 + error_seconds)


def test_a_backlog_is_not_a_clock_that_is_behind():
    assert now_by_the_log([(second, 10 * second - 3600) for second in range(60)], 60) == 60


def test_lines_that_are_backed_up_do_not_set_the_present_back():
    lines = [(second, min(second, 5 + second / 10)) for second in range(60)]
    assert now_by_the_log(lines, 60) == pytest.approx(60)


def test_a_stray_line_from_the_future_is_forgotten():
    lines = [(second, second + 3480 * (second == 9)) for second in range(700)]
    assert now_by_the_log(lines, 700) == pytest.approx(700)
