"""The log's clock, on recorded timestamps whose true span is known."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.logs.reading import DAY, NOON
from ttld.config.settings import Config, LogSyntax
from ttld.logs import LogReader

HOUR = 3600


class Clock:
    """A reader that is given seconds after noon."""

    def __init__(self, seconds=()):
        self.reader = LogReader(Config())
        self.timeline = self.reader.timeline
        self._stream = self.reader.open_stream(LogSyntax(), "test")
        self.feed(seconds)

    def feed(self, seconds):
        self._stream.feed("".join(f"time:{NOON + at:.3f}\tkey:a\n" for at in seconds).encode())
        return self

    def times(self):
        return [row.time_us / 1e6 - NOON for row in self.reader.take()]

    @property
    def now(self):
        return self.timeline.watermark_us / 1e6 - NOON

    @property
    def offset(self):
        return self.timeline.offset_us / 1e6


def steady(start, end, rate):
    return [start + line / rate for line in range(round((end - start) * rate))]


def sender(span, rate, *, batch_lines=1, late=0):
    """Batches, each with the time at which it arrives."""
    times = steady(0, span, rate)
    batches = [times[at : at + batch_lines] for at in range(0, len(times), batch_lines)]
    return [(batch[-1] + late, batch) for batch in batches]


def worker(span, rate, every, first):
    ends = [*range(first, span, every), span]
    return [(end, steady(max(end - every, 0), end, rate)) for end in ends]


def as_they_arrive(*senders, until=float("inf")):
    batches = sorted((batch for each in senders for batch in each), key=lambda batch: batch[0])
    return [time for arrival, batch in batches if arrival <= until for time in batch]


@pytest.mark.parametrize("late", [0, 100, 1000, 2 * HOUR])
@pytest.mark.parametrize("late_rate", [4, 10, 40])
def test_a_late_sender_in_batches_leaves_the_clock_true(late, late_rate):
    span = 2000 + late
    prompt = sender(span, 2)
    slow = sender(2000, late_rate, batch_lines=2000, late=late)
    clock = Clock(as_they_arrive(prompt, slow, sender(span + 600, 1)))
    assert clock.now == pytest.approx(span + 600, abs=1)
    assert clock.offset == 0


@pytest.mark.parametrize("span", [1000, 2000])
def test_the_clock_is_true_even_if_the_late_sender_has_the_last_word(span):
    clock = Clock(as_they_arrive(sender(span, 20), sender(span, 20, batch_lines=2000, late=100)))
    assert clock.now == pytest.approx(span, abs=1)


@pytest.mark.parametrize("rate", [5, 14, 30])
@pytest.mark.parametrize("firsts", [(180,) * 4, (45, 90, 135, 180), (90, 180), (180,) * 9], ids=str)
def test_workers_that_flush_every_three_minutes_leave_the_clock_true(rate, firsts):
    clock = Clock(as_they_arrive(*(worker(1260, rate, 180, first) for first in firsts)))
    assert clock.now == pytest.approx(1260, abs=1)
    assert clock.offset == 0


@pytest.mark.parametrize("servers", [2, 4])
def test_servers_that_ship_a_file_each_hour_leave_the_clock_true(servers):
    clock = Clock(as_they_arrive(*[worker(8 * HOUR, 0.5, HOUR, HOUR)] * servers))
    assert clock.now == pytest.approx(8 * HOUR, abs=2)


def test_a_known_late_sender_adds_no_offset_while_the_prompt_one_is_silent():
    clock = Clock(as_they_arrive(sender(300, 10), sender(2000, 10, late=100)))
    assert (clock.offset, round(clock.now)) == (0, 2000)


@pytest.mark.parametrize("ahead", [61, 58 * 60, 2 * HOUR, 30 * DAY])
def test_a_stray_line_ahead_moves_nothing(ahead):
    before, after = steady(0, 10, 10), steady(10, 200, 10)
    times = Clock([*before, 10 + ahead, *after]).times()
    assert times == pytest.approx([*before, before[-1], *after], abs=1e-3)


@pytest.mark.parametrize("back", [120, 600, HOUR, 300 * DAY])
def test_a_clock_that_was_set_back_is_followed_each_time(back):
    log = [
        time - turn * back for turn in range(3) for time in steady(turn * 900, turn * 900 + 900, 40)
    ]
    # Within three times its own length, a second change of under 15 minutes passes for buffering.
    turns = 2 if back == 600 else 3
    clock = Clock(log[: turns * 36_000])
    assert clock.now == pytest.approx(turns * 900, abs=(turns - 1) * 26)
    assert clock.offset == pytest.approx((turns - 1) * back, abs=(turns - 1) * 26)


def test_a_change_is_followed_behind_workers_that_buffer():
    workers = as_they_arrive(*(worker(1800, 20, 180, first) for first in (45, 90, 135, 180)))
    clock = Clock(workers).feed(time + 1800 - HOUR for time in workers)
    assert clock.now == pytest.approx(3600, rel=0.05)


def test_the_last_buffered_lines_from_before_a_change_do_not_undo_it():
    clock = Clock([*steady(0, 100, 50), *steady(100 - HOUR, 130 - HOUR, 50), 99.5, 99.6])
    clock.feed(steady(130 - HOUR, 1000 - HOUR, 50))
    assert clock.now == pytest.approx(1000, abs=41)


def test_a_clock_that_is_put_right_again_needs_no_offset():
    clock = Clock([*steady(0, 100, 50), *steady(100 - DAY, 400 - DAY, 50), *steady(400, 500, 50)])
    assert (clock.offset, round(clock.now)) == (0, 500)


def test_a_long_log_that_is_played_again_and_again_runs_on():
    assert Clock(steady(0, 2 * HOUR, 5) * 3).now == pytest.approx(6 * HOUR, abs=401)


def test_a_late_sender_is_forgotten_once_it_has_been_gone_for_an_hour():
    clock = Clock(as_they_arrive(sender(5000, 5), sender(500, 20, batch_lines=2000, late=100)))
    assert clock.feed(steady(4800, 4900, 50)).offset == pytest.approx(180, abs=1)


def test_an_offset_on_trial_is_still_taken_back_after_a_restart():
    before = Clock([*steady(0, 300, 1), *steady(100, 200, 20)])
    assert before.offset > 0
    after = Clock()
    after.reader.restore(before.reader.save())
    assert after.feed(steady(300, 400, 1)).now == 399


@pytest.mark.parametrize("saved", [{"trial_us": 1}, {"run_lines": -1}, {"tolerated_us": 2**63}])
def test_impossible_saved_numbers_are_refused(saved):
    with pytest.raises(ValueError, match="out of range"):
        Clock().timeline.restore_lateness(saved)


@pytest.mark.parametrize(("jump", "host", "follows"), [(600, 600, True), (600, 0, False)])
def test_the_hosts_clock_settles_a_jump_that_is_not_into_the_future(jump, host, follows):
    clock = Clock([0, jump])
    clock.timeline.settle_by_host_clock(NOON + host)
    assert clock.times() == ([0, jump] if follows else [0])


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(-2 * HOUR, 2 * HOUR), st.sampled_from([1, 2, 1100])), max_size=8)
)
def test_time_never_goes_back_and_no_request_is_lost(runs):
    clock = Clock(start + line / 10 for start, lines in runs for line in range(lines))
    clock.reader.flush()
    times = clock.times()
    assert times == sorted(times)
    assert len(times) == sum(lines for _, lines in runs)
    assert clock.offset >= 0
