from libc.stdint cimport int64_t

from ttld.base.batch cimport MICROSECONDS, Text
from ttld.logs.fields.numbers cimport read_short_number
from ttld.logs.formats.scanner cimport COMMA, Notation
from ttld.logs.spans cimport Cursor, end_of, is_digit


cdef int64_t read_any_time(Text text, const Notation* notation) noexcept nogil
cdef int64_t read_date_and_time(Text date, Text time, const Notation* notation) noexcept nogil


cdef inline int64_t read_seconds(Text text, const Notation* notation) noexcept nogil:
    """The quick way for `1734760000` and `1734760000.123`. Anything else gives -1."""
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
