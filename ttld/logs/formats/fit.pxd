# How well a value fits the role that its name suggests.

from ttld.base.batch cimport CACHE_NOT_LOGGED, CACHE_PASS, Text
from ttld.logs.fields.cache_status cimport UNKNOWN_WORD, read_cache_status, recognise_cache_status
from ttld.logs.fields.keys cimport skip_scheme
from ttld.logs.fields.values cimport *
from ttld.logs.formats.label_table cimport (
    COMMON, GUESSED, HINT_CLIENT, HINT_SHIPPER, HINT_USER, Label,
)
from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport end_of, find, is_digit, is_word, skip_digits, starts_with

cdef enum:
    NO_FIT = 0
    POOR_FIT = 1
    FIT = 2  # a URL gets more for each further thing that it says


cdef inline Text query_of(Text target) noexcept nogil:
    return span(find(target.start, end_of(target), c'?'), end_of(target))


cdef inline bint is_absolute(Text target) noexcept nogil:
    return skip_scheme(target.start, end_of(target)) > target.start


cdef inline int target_fit(Text value) noexcept nogil:
    cdef Cursor end = end_of(value)
    if value.start[0] != c'/':
        return FIT + 2 + (query_of(value).length > 0) if is_absolute(value) else NO_FIT
    # Shippers call the file that they read `path`.
    if starts_with(value.start, end, b"/var/log/") or (
        value.length > 4 and starts_with(end - 4, end, b".log")
    ):
        return POOR_FIT
    return FIT + (query_of(value).length > 0)


cdef inline int fit_of(int role, Text value) noexcept nogil:
    cdef Cursor end = end_of(value)
    cdef int state
    if role == URL or role == PATH:
        return target_fit(value)
    if role == TIME:
        return time_likeness(value)
    if role == CACHE:
        state = read_cache_status(value)
        return NO_FIT if state == UNKNOWN_WORD else POOR_FIT if state == CACHE_NOT_LOGGED else FIT
    if role == HOST:
        return FIT if host_likeness(value) >= PRIVATE_NAME else POOR_FIT
    if role == STATUS:
        return FIT if skip_digits(value.start, end) - value.start == 3 else NO_FIT
    if role == SIZE or role == BYTES:
        return FIT if is_digit(value.start[0]) else NO_FIT
    if role == REQUEST:
        return FIT if starts_request_line(value.start, end) else NO_FIT
    if role == METHOD:
        return FIT if is_method(value) else NO_FIT
    if role == MIME:
        return FIT if find(value.start, end, c'/') < end else NO_FIT
    return FIT


cdef inline bint is_the_site(const Label* label, Text value, int hints) noexcept nogil:
    """A bare `host` is as often the client, or the machine that wrote or shipped the line."""
    if label.trust < COMMON:
        return True
    cdef HostLikeness likeness = host_likeness(value)
    if label.trust == GUESSED:
        return likeness == SITE_NAME
    # Apache's `host ident user`, with no other field for the client.
    if hints & HINT_USER and not hints & HINT_CLIENT:
        return False
    if hints & HINT_SHIPPER:
        return likeness >= DOTTED_NAME and not has_numbered_first_label(value)
    return likeness >= SINGLE_WORD


cdef inline bint confirms_guess(Label* label, int role, Text value) noexcept nogil:
    if role == TIME and value.length >= 16:
        return fit_of(role, value) != NO_FIT
    if role == CACHE:
        # Under a name that only mentions the cache, `1` or `true` could mean anything.
        label.has_shown_a_status |= recognise_cache_status(value) != CACHE_NOT_LOGGED
        return label.has_shown_a_status
    if role == QUERY:
        return find(value.start, end_of(value), c'=') < end_of(value)
    return fit_of(role, value) >= FIT


cdef inline bint holds_a_status(Label* label, Text value) noexcept nogil:
    """For an unknown name. Once it has shown a status, all its values are one, known or not."""
    cdef int state
    if not label.has_shown_a_status:
        state = recognise_cache_status(value)
        # Firewalls, too, say `pass`.
        label.has_shown_a_status = state != CACHE_NOT_LOGGED and state != CACHE_PASS
    return label.has_shown_a_status


cdef inline bint is_true(Text value) noexcept nogil:
    return is_word(value.start, end_of(value), b"true") or is_word(value.start, end_of(value), b"1")


cdef inline bint is_false(Text value) noexcept nogil:
    cdef Cursor end = end_of(value)
    return is_word(value.start, end, b"false") or is_word(value.start, end, b"0")
