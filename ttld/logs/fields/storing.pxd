# The optional fields that say how long a request took, and what the proxy stored for how long.
# A value that cannot be read counts as absent: the request is still a request.

from libc.stdint cimport int64_t

from ttld.base.batch cimport (
    CACHE_HIT, CACHE_UPDATING, LONGEST_MS, NOT_STORED, PROXY_HIT, STORED, Request, Text,
)
from ttld.logs.fields.numbers cimport INVALID, Decimal, read_decimal, read_digits, scaled
from ttld.logs.formats.scanner cimport (
    CONTROL, DURATION, FRESH, PLAIN_NUMBERS, WAS_STORED, Fields, has,
)
from ttld.logs.spans cimport Cursor, end_of, has_shape, is_word, skip_name, span

cdef enum:
    STORING_FIELDS = 1 << DURATION | 1 << WAS_STORED | 1 << FRESH | 1 << CONTROL


cdef inline int64_t read_thousandths(Text text) noexcept nogil:
    """A decimal number times 1,000, at most LONGEST_MS. 0 if it is negative. Or INVALID."""
    cdef Decimal number
    cdef bint is_negative = text.start[0] == c'-'
    text = span(text.start + is_negative, end_of(text))
    if read_decimal(text, PLAIN_NUMBERS, False, &number):
        return INVALID
    cdef int64_t value = scaled(number, 3)
    return 0 if is_negative else value if 0 <= value < LONGEST_MS else <int64_t>LONGEST_MS


cdef inline void _read_cache_control(Text text, Request* request) noexcept nogil:
    """The header can forbid storing. It cannot promise it: Set-Cookie, for one, overrules it."""
    cdef Cursor at = text.start, end = end_of(text), name_end
    cdef int64_t lifetime_seconds = INVALID, seconds
    cdef bint has_value, is_shared, is_forbidden = False, has_shared_lifetime = False
    while at < end:
        name_end = skip_name(at, end)
        has_value = has_shape(name_end, end, b"=")
        if has_value:
            is_shared = is_word(at, name_end, b"s-maxage")
            if is_shared or (is_word(at, name_end, b"max-age") and not has_shared_lifetime):
                at = name_end + 1 + has_shape(name_end, end, b'="')
                if read_digits(at, end, &seconds) > at:
                    lifetime_seconds, has_shared_lifetime = seconds, is_shared
        else:
            is_forbidden |= (
                is_word(at, name_end, b"no-store") or is_word(at, name_end, b"private")
                or is_word(at, name_end, b"no-cache")
            )
        at = name_end + (name_end < end)
    if is_forbidden or lifetime_seconds == 0:
        request.stored = NOT_STORED
    elif lifetime_seconds > 0:
        request.fresh_ms = min(1000 * lifetime_seconds, <int64_t>LONGEST_MS)


cdef inline void read_storing(const Fields* fields, Request* request) noexcept nogil:
    cdef int64_t duration_ms, fresh_ms
    cdef Text flag
    if has(fields, DURATION):
        duration_ms = read_thousandths(fields.values[<int>DURATION])
        request.duration_ms = 0 if duration_ms == INVALID else max(1, duration_ms)
    # On a hit the header is as old as the copy, and the proxy has plainly stored it.
    if has(fields, CONTROL) and request.proxy_status != PROXY_HIT:
        _read_cache_control(fields.values[<int>CONTROL], request)
    if has(fields, WAS_STORED):
        flag = fields.values[<int>WAS_STORED]
        if flag.length == 1 and flag.start[0] in b"01":
            request.stored = STORED if flag.start[0] == c'1' else NOT_STORED
    if has(fields, FRESH):
        fresh_ms = read_thousandths(fields.values[<int>FRESH])
        if fresh_ms != INVALID:
            request.fresh_ms = max(1, fresh_ms)
        if fresh_ms == 0 and request.cache_state == CACHE_HIT:
            request.cache_state = CACHE_UPDATING  # Varnish's grace
