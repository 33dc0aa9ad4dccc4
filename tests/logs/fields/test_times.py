"""The spellings of a time, and the clock that requests are put on."""

import logging
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.logs.reading import DAY, NOON, checked_lines, clf, ltsv, read
from ttld.config.settings import Config, ContentType, LogSyntax, Match
from ttld.logs import LogReader


def at(*times):
    return "".join(ltsv(time=time, key=number) for number, time in enumerate(times))


@pytest.mark.parametrize(
    "text",
    [
        "1718452800.25", "1718452800.250000001", "1718452800.2499999", "1.71845280025e9",
        "1718452800250", "1718452800250.0", "1718452800250000", "1718452800250000000",
        "2024-06-15T12:00:00.25Z", "2024-06-15t12:00:00.250000000z", "2024-06-15 12:00:00,250",
        "2024-06-15T14:00:00.25+02:00", "2024-06-15T06:30:00.25-0530",
        "2024/06/15 12:00:00.25 UTC",
        "2024-06-15 13:00:00.25 +0100 BST", "[15/Jun/2024:08:00:00.25 -0400]",
        "Sat, 15 Jun 2024 12:00:00.25 GMT", "June 15, 2024 12:00:00.25 PM",
        "15.06.2024 12:00:00.25", "15/06/2024 12:00:00.25", "6/15/2024 12:00:00.25 pm",
    ],
)  # fmt: skip
def test_spellings_of_one_instant(text):
    assert read(ltsv(time=text)).times == [NOON + 0.25]


@given(
    st.datetimes(datetime(1974, 1, 1), datetime(2280, 1, 1), timezones=st.just(UTC)),
    st.integers(-14 * 60, 14 * 60),
)
def test_any_instant_in_any_zone_agrees_with_datetime(instant, minutes_east):
    local = instant.astimezone(timezone(timedelta(minutes=minutes_east)))
    time_us = (instant - datetime.fromtimestamp(0, UTC)) // timedelta(microseconds=1)
    spellings = [
        local.isoformat(),
        local.strftime("%d/%b/%Y:%H:%M:%S.%f %z"),
        local.strftime("%b %d, %Y %I:%M:%S.%f %p %z"),
        f"{time_us // 10**6}.{time_us % 10**6:06}",
        time_us,
        time_us * 1000,
    ]
    assert [read(ltsv(time=text)).only.time_us for text in spellings] == [time_us] * len(spellings)


@pytest.mark.parametrize(
    "text",
    [
        "NaN", "inf", "-1", "1e300", "9" * 25, "soon", "12:00:00", "2023-02-29T00:00:00Z",
        "2024-13-01T00:00:00Z", "2024-06-15T24:00:00Z", "2024-06-15T12:00:00 CEST",
        "15/Foo/2024:12:00:00 +0000", "1969-12-31T23:59:59Z", "9999-01-01T00:00:00Z", "1.2.3",
    ],
)  # fmt: skip
def test_a_bad_time_is_rejected_even_live(text):
    assert read(ltsv(time=text), arrival=NOON).dropped == {"bad_time": 1}


def test_a_unit_can_be_given_by_flag_or_by_the_header():
    assert read("1500 a 1", time_unit="ms").times == [1.5]
    assert read("Time (ms),key\n1500,a").times == read("time_us,key\n1500000,a").times == [1.5]


def test_date_and_time_in_two_columns():
    assert read("date,time,key\n2024-06-15,12:00:00,a").times == [NOON]
    assert read("date,key\n2024-06-15 12:00:00,a").times == [NOON]


def test_a_day_is_never_guessed_to_be_a_month():
    line = ltsv(time="01/02/2024 00:00:00")
    assert read(line).dropped == {"ambiguous_date": 1}
    for order, month, day in (("dmy", 2, 1), ("mdy", 1, 2)):
        assert read(line, date_order=order).times == [
            datetime(2024, month, day, tzinfo=UTC).timestamp()
        ]


def test_daylight_saving_moves_no_instant():
    times = ["27/Oct/2024:02:59:59 +0200", "27/Oct/2024:02:00:00 +0100"]
    first, second = read("".join(clf(time=time) for time in times)).times
    assert second - first == 1


def test_a_late_line_counts_at_the_watermark():
    assert read(at(NOON, NOON - 1, 5, NOON + 1)).times == [NOON, NOON, NOON, NOON + 1]


@pytest.mark.parametrize("gap", [3601, 3 * DAY, 800 * DAY])
def test_a_jump_is_followed_when_the_next_line_stays_there(gap):
    then = NOON + gap + 10
    assert read(at(NOON, then, then + 1)).times == [NOON, then, then + 1]
    assert read(at(NOON, then, then - 1)).times == [NOON, then, then]


def test_sparse_lines_are_all_followed():
    times = [NOON + day * DAY for day in range(5)]
    assert read(at(*times)).times == times


def test_a_lone_line_ahead_counts_at_the_watermark():
    result = read(at(NOON, NOON + 2 * DAY, NOON + 1))
    assert result.requests == [(NOON, b"0", 0), (NOON, b"1", 0), (NOON + 1, b"2", 0)]


@pytest.mark.parametrize("after", [(), (NOON + 1,), (NOON + DAY, NOON + DAY)])
def test_a_lone_line_over_a_year_ahead_is_rejected(after):
    result = read(*at(NOON, NOON + 400 * DAY, *after).splitlines(keepends=True))
    assert (result.times, result.dropped) == ([NOON, *after], {"far_future": 1})
    assert b"1" not in result.keys


def test_a_held_line_is_counted_at_once_and_survives_a_reload():
    images = ContentType(name="images", match=Match(path=("*.png",)))
    reader = LogReader(Config(), keep_text=True)
    reader.open_stream(LogSyntax(), "test").feed(at(NOON, NOON + DAY).encode())
    assert (len(reader.take()), checked_lines(reader).accepted) == (1, 2)
    reader.reconfigure(Config(content_types=(images, ContentType())))
    reader.flush()
    assert [(row.key, row.content_type) for row in reader.take()] == [(b"1", 1)]


def test_lines_timed_by_their_arrival_never_wait():
    reader = LogReader(Config())
    stream = reader.open_stream(LogSyntax(), "test")
    for arrival in (NOON, NOON + DAY):
        stream.feed_datagrams(b"key:/a\n", arrival)
        assert [row.time_us for row in reader.take()] == [arrival * 10**6]


def test_a_clock_that_was_set_back_runs_on_after_1000_lines(caplog):
    times = read(at(NOON, *(NOON - 7200 + second for second in range(1003)))).times
    assert times == [NOON] * 1001 + [NOON + 1, NOON + 2, NOON + 3]
    assert [record.levelno for record in caplog.records if "set back" in record.message] == [
        logging.WARNING
    ]


@pytest.mark.parametrize(
    "late",
    [
        [NOON - 7200 - line / 100 for line in range(3000)],
        [NOON - 7200 + line * 37 % 1000 for line in range(3000)],
        [NOON - 50 + line / 100 for line in range(3000)],
    ],
    ids=["backwards", "shuffled", "under a minute"],
)
def test_other_late_lines_add_no_offset(late):
    assert read(at(NOON, *late, NOON + 1)).times == [NOON] * 3001 + [NOON + 1]


def test_the_clock_and_the_counts_are_saved():
    before = read(at(NOON) + "junk\n" + ltsv(status=404)).reader
    after = LogReader(Config())
    after.restore(before.save())
    assert after.lines() == before.lines()
    after.open_stream(LogSyntax(), "test").feed(at(NOON - 9).encode())
    assert after.take()[0].time_us == NOON * 10**6
    state = before.save()
    with pytest.raises(ValueError, match="out of range"):
        after.restore(type(state)(2**62, 0, state.lines))
