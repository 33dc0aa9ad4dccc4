"""Times as logs write them, turned into microseconds since 1970. No zone means UTC."""

from libc.string cimport memcpy

from ttld.logs.fields.numbers cimport AMBIGUOUS, INVALID, Decimal, read_decimal, read_digits, scaled
from ttld.logs.formats.scanner cimport DAY_FIRST, ORDER_UNKNOWN, PLAIN_NUMBERS, DateOrder
from ttld.logs.spans cimport before, has_shape, is_digit, is_letter, skip_spaces, span, starts_with

cdef enum:
    MAX_TIME_BYTES = 64

cdef int64_t END_OF_TIME_US = 10**16  # the year 2286
cdef const char* MONTHS = b"janfebmaraprmayjunjulaugsepoctnovdec"
cdef int[12] DAYS_IN_MONTH = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]

cdef struct Reading:
    Cursor at
    Cursor end


cdef inline bint _take(Reading* text, char byte) noexcept nogil:
    if text.at < text.end and text.at[0] == byte:
        text.at += 1
        return True
    return False


cdef inline int _take_number(Reading* text, int most_digits) noexcept nogil:
    cdef int64_t value
    cdef Cursor start = text.at
    text.at = read_digits(start, start + min(most_digits, text.end - start), &value)
    return <int>value if text.at > start else -1


cdef inline void _skip_separators(Reading* text) noexcept nogil:
    while text.at < text.end and text.at[0] in b"-/., ":
        text.at += 1


cdef int _take_month_name(Reading* text) noexcept nogil:
    """Pass over a word, and return 1 to 12 if it names a month."""
    cdef Cursor word = text.at
    cdef int month
    while text.at < text.end and is_letter(text.at[0]):
        text.at += 1
    if text.at - word >= 3:
        for month in range(12):
            if (
                word[0] | 32 == MONTHS[3 * month]
                and word[1] | 32 == MONTHS[3 * month + 1]
                and word[2] | 32 == MONTHS[3 * month + 2]
            ):
                return month + 1
    return -1


cdef int64_t _days_since_1970(int year, int month, int day) noexcept nogil:
    cdef bint leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if year < 1970 or not 1 <= month <= 12 or not 1 <= day <= DAYS_IN_MONTH[month - 1]:
        return INVALID
    if month == 2 and day == 29 and not leap:
        return INVALID
    # With the year starting in March, the leap day comes last and the months follow a line.
    if month < 3:
        year -= 1
        month += 12
    day += (153 * month - 457) // 5
    return 365 * year + year // 4 - year // 100 + year // 400 + day - 719469


cdef int64_t _take_date(Reading* text, DateOrder order) noexcept nogil:
    """Days since 1970, from `2024-01-31`, `Wed, 31 Jan 2024`, `Jan 31, 2024` or `31.1.2024`."""
    cdef int first, second, year, month = -1, _attempt
    cdef bint dotted
    for _attempt in range(2):  # a weekday may come first
        if month < 0 and has_shape(text.at, text.end, b"A"):
            month = _take_month_name(text)
            _skip_separators(text)
    first = _take_number(text, 4)
    dotted = _take(text, c'.')
    if month > 0 and has_shape(text.at, text.end, b"AA "):  # October 10th 2024
        text.at += 2
    _skip_separators(text)
    if month < 0 and has_shape(text.at, text.end, b"A"):
        month = _take_month_name(text)
        if month < 0:
            return INVALID
    second = month if month > 0 else _take_number(text, 2)
    _skip_separators(text)
    if first > 31:
        return _days_since_1970(first, second, _take_number(text, 2))
    year = _take_number(text, 4)
    if month > 0 or order == DAY_FIRST or (order == ORDER_UNKNOWN and (dotted or first > 12)):
        return _days_since_1970(year, second, first)
    if order == ORDER_UNKNOWN and second <= 12 and first != second:
        return INVALID if _days_since_1970(year, first, second) < 0 else AMBIGUOUS
    return _days_since_1970(year, first, second)


cdef int64_t _take_fraction_us(Reading* text) noexcept nogil:
    cdef int64_t nanoseconds = 0, worth = 100_000_000
    while text.at < text.end and is_digit(text.at[0]):
        nanoseconds += worth * (text.at[0] - 48)
        worth //= 10
        text.at += 1
    return (nanoseconds + 500) // 1000


cdef int64_t _take_time_of_day_us(Reading* text) noexcept nogil:
    cdef int hour = _take_number(text, 2), minute, second = 0
    cdef int64_t fraction_us = 0
    minute = _take_number(text, 2) if _take(text, c':') else -1
    if _take(text, c':'):
        second = _take_number(text, 2)
        if _take(text, c'.') or _take(text, c','):
            fraction_us = _take_fraction_us(text)
    text.at = skip_spaces(text.at, text.end)
    if text.end - text.at >= 2 and text.at[0] in b"AaPp" and text.at[1] in b"Mm":
        hour = hour % 12 + 12 * (text.at[0] in b"Pp") if 1 <= hour <= 12 else -1
        text.at = skip_spaces(text.at + 2, text.end)
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
        return INVALID
    return (3600 * hour + 60 * minute + second) * <int64_t>MICROSECONDS + fraction_us


cdef bint _take_zone(Reading* text, int* offset_minutes) noexcept nogil:
    cdef int hours, minutes, sign
    offset_minutes[0] = 0
    if starts_with(text.at, text.end, b"UTC") or starts_with(text.at, text.end, b"GMT"):
        text.at += 3
    if _take(text, c'Z') or _take(text, c'z') or text.at == text.end:
        return text.at == text.end
    sign = 1 if _take(text, c'+') else -1 if _take(text, c'-') else 0
    hours = _take_number(text, 2)
    _take(text, c':')
    minutes = max(0, _take_number(text, 2))
    offset_minutes[0] = sign * (60 * hours + minutes)
    # Go names the zone after its offset.
    if _take(text, c' '):
        _take_month_name(text)
    return sign != 0 and 0 <= hours < 24 and minutes < 60 and text.at == text.end


cdef int64_t _read_calendar_time(Reading text, DateOrder order) noexcept nogil:
    cdef int64_t days = _take_date(&text, order), time_of_day_us
    cdef int offset_minutes
    if days < 0:
        return days
    if text.at == text.end:
        return days * 86400 * <int64_t>MICROSECONDS
    if text.at[0] not in b"Tt :_,":
        return INVALID
    text.at = skip_spaces(text.at + 1, text.end)
    if _take(&text, c'@') or _take(&text, c'-'):  # as Kibana and Gin write it
        text.at = skip_spaces(text.at, text.end)
    time_of_day_us = _take_time_of_day_us(&text)
    if time_of_day_us < 0 or not _take_zone(&text, &offset_minutes):
        return INVALID
    time_of_day_us -= 60 * <int64_t>MICROSECONDS * offset_minutes
    return max(<int64_t>INVALID, days * 86400 * <int64_t>MICROSECONDS + time_of_day_us)


cdef int64_t _read_number(Text text, const Notation* notation) noexcept nogil:
    cdef Decimal number
    cdef int unit_digits = notation.unit_digits
    cdef int64_t whole
    if read_decimal(text, notation.decimal_mark, False, &number) < 0:
        return INVALID
    if unit_digits < 0:
        # From 1973 on, the four units give numbers of different lengths.
        whole = scaled(number, 0)
        unit_digits = 9 if whole < 0 or whole >= 1e17 else 3 * (whole >= 1e11) + 3 * (whole >= 1e14)
    return scaled(number, 6 - unit_digits)


cdef int64_t read_any_time(Text text, const Notation* notation) noexcept nogil:
    """Microseconds, INVALID, or AMBIGUOUS for a date such as 01/02/2024."""
    cdef Reading reading = Reading(text.start, end_of(text))
    cdef int64_t time_us
    if text.length > MAX_TIME_BYTES:
        return INVALID
    if text.length > 2 and text.start[0] == c'[' and before(reading.end) == c']':
        reading = Reading(reading.at + 1, reading.end - 1)
    time_us = _read_calendar_time(reading, notation.date_order)
    if time_us == INVALID:
        time_us = _read_number(span(reading.at, reading.end), notation)
    return time_us if time_us < END_OF_TIME_US else INVALID


cdef int64_t read_date_and_time(Text date, Text time, const Notation* notation) noexcept nogil:
    """As `read_any_time`, where the day may stand in a field of its own."""
    cdef char[<int>MAX_TIME_BYTES] joined
    cdef Cursor end = end_of(time)
    if not (has_shape(time.start, end, b"99:") or has_shape(time.start, end, b"9:")):
        return read_any_time(time, notation)
    if date.length + 1 + time.length > MAX_TIME_BYTES:
        return INVALID
    memcpy(joined, date.start, date.length)
    joined[date.length] = c' '
    memcpy(&joined[0] + date.length + 1, time.start, time.length)
    return read_any_time(Text(&joined[0], date.length + 1 + time.length), notation)


def is_time(bytes text not None):
    """Whether `text` is written in a way that ttld reads."""
    cdef Notation notation = Notation(-1, ORDER_UNKNOWN, PLAIN_NUMBERS)
    return read_any_time(Text(text, len(text)), &notation) != INVALID
