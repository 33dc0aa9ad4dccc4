from libc.stdint cimport int64_t

from ttld.base.batch cimport MICROSECONDS, Text
from ttld.logs.fields.numbers cimport read_short_number
from ttld.logs.formats.scanner cimport COMMA, Notation
from ttld.logs.spans cimport Cursor, end_of, is_digit


cdef int64_t read_any_time(Text text, const Notation* notation) noexcept nogil
cdef int64_t read_date_and_time(Text date, Text time, const Notation* notation) noexcept nogil


cdef inline int64_t read_usual_seconds(Text text, const Notation* notation) noexcept nogil:
    """Exactly `1734760000` or `1734760000.123`, with no loop. Anything else gives -1."""
    cdef Cursor at = text.start
    cdef int64_t hundreds, milliseconds = 0
    if text.length == 14:
        if at[10] != c'.' or notation.decimal_mark == COMMA or not (
            is_digit(at[11]) and is_digit(at[12]) and is_digit(at[13])
        ):
            return -1
        milliseconds = 100 * (at[11] - 48) + 10 * (at[12] - 48) + (at[13] - 48)
    elif text.length != 10:
        return -1
    hundreds = read_short_number(at, 8)
    if hundreds < 0 or notation.unit_digits > 0 or not (is_digit(at[8]) and is_digit(at[9])):
        return -1
    return (100 * hundreds + 10 * (at[8] - 48) + (at[9] - 48)) * MICROSECONDS + 1000 * milliseconds


cdef inline int64_t read_seconds(Text text, const Notation* notation) noexcept nogil:
    """The quick way for up to ten digits and six places. Anything else gives -1."""
    cdef Cursor at = text.start, end = end_of(text)
    cdef int64_t seconds = 0, fraction = 0
    cdef Py_ssize_t places
    if text.length >= 8:
        seconds = read_short_number(at, 8)
        at += 8 * (seconds >= 0)
    seconds = max(seconds, 0)
    while at < end and is_digit(at[0]) and at - text.start < 10:
        seconds = 10 * seconds + (at[0] - 48)
        at += 1
    if at == text.start or notation.unit_digits > 0:
        return -1
    if at < end:
        places = end - at - 1
        if at[0] != c'.' or not 0 < places <= 6 or notation.decimal_mark == COMMA:
            return -1
        fraction = read_short_number(at + 1, places)
        if fraction < 0:
            return -1
        while places < 6:
            fraction *= 10
            places += 1
    return seconds * <int64_t>MICROSECONDS + fraction
