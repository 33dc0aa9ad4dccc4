"""Common and Combined Log Format, as nginx, Apache and varnishncsa write them.

    [vhost] client ident user [time] "request" status bytes ["referer" "agent"] [more...]

Of what follows the standard fields, a cache status and `host=` are read.
"""

cimport cython

from ttld.base.batch cimport CACHE_NOT_LOGGED
from ttld.logs.fields.cache_status cimport read_cache_status
from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport (
    after_last, before, find, find_closing_quote, find_word, has_shape, is_escaped, is_letter,
    is_name_byte, skip_digits, skip_name, skip_spaces, starts_with,
)


cdef inline Cursor _find_request_end(Cursor start, Cursor end) noexcept nogil:
    """The quote before the status. Old servers leave the quotes in a URL unescaped."""
    cdef Cursor at = find(start, end, c'"'), escaped = end
    while at < end:
        if has_shape(at, end, b'" 999 ') or has_shape(at, end, b'" - '):
            if not is_escaped(start, at):
                return at
            escaped = at
        at = find(at + 1, end, c'"')
    return escaped


cdef inline void _read_virtual_host(Cursor start, Cursor end, Fields* fields) noexcept nogil:
    """A name before `client - user`. An address there is more likely another client's."""
    cdef Cursor name_end = skip_name(start, end), host_end = name_end, client_end, at = start
    if has_shape(name_end, end, b":9"):
        host_end = skip_digits(name_end + 1, end)
    if not has_shape(host_end, end, b" ?") or host_end[1] == c'-':
        return
    client_end = find(host_end + 1, end, c' ')
    if not starts_with(client_end, end, b" - ") or end - client_end < 5:
        return
    while at < name_end and not is_letter(at[0]):
        at += 1
    if at < name_end:
        set_field(fields, HOST, start, host_end)


cdef inline void _read_extra(Cursor at, Cursor end, Fields* fields) noexcept nogil:
    cdef Cursor label = at, value = skip_name(at, end)
    cdef bint labelled = has_shape(value, end, b"=")
    if labelled:
        at = value + 1
        if end - at >= 2 and at[0] == c'"':
            at, end = at + 1, end - 1
        if starts_with(label, end, b"host=") or starts_with(label, end, b"vhost="):
            set_field(fields, HOST, at, end)
            return
    if end - at < 3 or has(fields, CACHE):
        return
    if labelled and (find_word(label, value, b"cache") < value or starts_with(label, end, b"cs=")):
        set_field(fields, CACHE, at, end)
    elif _may_be_status(at, end) and read_cache_status(span(at, end)) != CACHE_NOT_LOGGED:
        set_field(fields, CACHE, at, find(at, end, c':'))  # Squid appends `:HIER_DIRECT`


cdef inline bint _may_be_status(Cursor at, Cursor end) noexcept nogil:
    """Upper-case words, or Varnish's. Unnamed fields also say `none` or `true` of other things."""
    if end - at <= 4 and (
        starts_with(at, end, b"hit") or starts_with(at, end, b"miss")
        or starts_with(at, end, b"pass") or starts_with(at, end, b"pipe")
    ):
        return True
    if end - at == 4 and starts_with(at, end, b"NONE"):  # nginx's $ssl_client_verify
        return False
    while at < end and (c'A' <= at[0] <= c'Z' or at[0] in b"_-:, "):
        at += 1
    return at == end


cdef inline LineResult _read_tail(Cursor at, Cursor end, Fields* fields) noexcept nogil:
    cdef Cursor start
    cdef int standard_fields = 2
    while True:
        at = start = skip_spaces(at, end)
        if at == end:
            return ACCEPTED
        if at[0] != c'"':
            standard_fields = 0
            at = skip_name(at, end)
            at += starts_with(at, end, b'="')
        if at < end and at[0] == c'"':
            at = find_closing_quote(at + 1, end)
            while end - at > 1 and is_name_byte(at[1]):
                at = find_closing_quote(at + 1, end)
            if at == end:
                # An old server does not escape the backslash that ends a header.
                return ACCEPTED if end - start > 1 and before(end) == c'"' else TRUNCATED
            at += 1
        else:
            at = find(at, end, c' ')
        if start[0] != c'"':
            _read_extra(start, at, fields)
        elif standard_fields and not (standard_fields == 2 and at == end):
            standard_fields -= 1
        else:
            _read_extra(start + 1, at - 1, fields)


@cython.final
cdef class NcsaScanner(Scanner):
    cdef LineResult scan(self, Cursor start, Cursor end, Fields* fields) noexcept nogil:
        cdef Cursor time_end = find_word(start, end, b'] "'), time, request, at, field_end
        cdef LineResult result
        if time_end < end:
            request = time_end + 3
        else:
            # Some put more fields between the time and the request.
            request = find(start, end, c'"')
            time_end = after_last(start, request, c']')
            if request == end or time_end == start:
                return UNKNOWN_FORMAT
            time_end, request = time_end - 1, request + 1
        time = after_last(start, time_end, c'[')
        if time - start < 3 or before(time - 1) != c' ':
            return UNKNOWN_FORMAT
        if request > time_end + 3 and not has_shape(time, end, b"99/AAA/9999:"):
            return UNKNOWN_FORMAT
        at = _find_request_end(request, end)
        if at == end:
            return TRUNCATED if has_shape(time, end, b"99/AAA/9999:") else UNKNOWN_FORMAT
        if time_end - time < 2:
            return BAD_TIME
        _read_virtual_host(start, time - 1, fields)
        set_field(fields, TIME, time, time_end)
        set_field(fields, REQUEST, request, at)
        field_end = find(at + 2, end, c' ')
        set_field(fields, STATUS, at + 2, field_end)
        at = field_end + 1
        field_end = find(at, end, c' ')
        set_sent_bytes(fields, at, field_end)
        result = _read_tail(field_end, end, fields)
        if find(start, end, c'\\') < end:
            unescape_fields(fields)
        return result
