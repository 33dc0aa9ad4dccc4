# A request's key: putting it together from a log's fields, and taking it apart for matching.

from libc.string cimport memcmp, memmove

from ttld.base.batch cimport Text
from ttld.logs.globs cimport Globs
from ttld.logs.formats.scanner cimport (
    HOST, KEY, METHOD, OBJECT_ID, PATH, QUERY, REQUEST, URL, Fields, has, set_field,
)
from ttld.logs.spans cimport (
    Cursor, after_last, before, end_of, find, has_shape, is_letter, skip_spaces, span, starts_with,
)


cdef inline Cursor skip_scheme(Cursor start, Cursor end) noexcept nogil:
    cdef Cursor at = start
    while at < end and is_letter(at[0]):
        at += 1
    return at + 3 if at > start and starts_with(at, end, b"://") else start


cdef inline void split_request_line(Fields* fields) noexcept nogil:
    """Take the method and the URL from `GET /a b HTTP/1.0`. The protocol may be missing."""
    cdef Cursor at = fields.values[<int>REQUEST].start, end = end_of(fields.values[<int>REQUEST])
    cdef Cursor method = at, protocol
    cdef bint is_usual
    if at[0] != c'/' and skip_scheme(at, end) == at:
        at = find(at, end, c' ')
        # Fastly's `req.request` is the method alone.
        if not has(fields, METHOD) and (at < end or has(fields, URL) or has(fields, PATH)):
            set_field(fields, METHOD, method, at)
    is_usual = end - at > 9 and has_shape(end - 9, end, b" HTTP/9.9")
    protocol = end - 8 if is_usual else after_last(at, end, c' ')
    if starts_with(protocol, end, b"HTTP/"):
        end = protocol
    while end > at and before(end) == c' ':
        end -= 1
    if not has(fields, URL):
        set_field(fields, URL, skip_spaces(at, end), end)


cdef inline char* _append(char* out, Cursor start, Cursor end) noexcept nogil:
    memmove(out, start, end - start)
    return out + (end - start)


cdef inline Text build_key(const Fields* fields, char* room) noexcept nogil:
    """The logged key, or else host, path and query. Empty if the line names no object."""
    cdef Text target, host, query
    cdef char* out = room
    cdef bint add_host, add_query
    if has(fields, KEY):
        return fields.values[<int>KEY]
    if not (has(fields, URL) or has(fields, PATH)):
        return fields.values[<int>OBJECT_ID] if has(fields, OBJECT_ID) else span(room, room)
    target = fields.values[<int>URL if has(fields, URL) else <int>PATH]
    host, query = fields.values[<int>HOST], fields.values[<int>QUERY]
    add_host = has(fields, HOST) and (
        target.start[0] == c'/'
        or not (
            skip_scheme(target.start, end_of(target)) > target.start
            or (target.length > host.length and memcmp(target.start, host.start, host.length) == 0)
        )
    )
    add_query = has(fields, QUERY) and find(target.start, end_of(target), c'?') == end_of(target)
    if not (add_host or add_query):
        return target
    if add_host:
        out = _append(out, host.start, end_of(host))
        out[0] = c'/'
        out += target.start[0] != c'/'
    out = _append(out, target.start, end_of(target))
    if add_query:
        out[0] = c'?'
        out = _append(out + (query.start[0] != c'?'), query.start, end_of(query))
    return span(room, out)


cdef inline Text with_slice(Text key, Text byte_range, char* room) noexcept nogil:
    """The key of one slice of a file. The key may already lie in `room`."""
    cdef char* out = _append(room, key.start, end_of(key))
    out[0] = c' '
    return span(room, _append(out + 1, byte_range.start, end_of(byte_range)))


cdef inline Text without_query(Text key) noexcept nogil:
    return span(key.start, find(key.start, end_of(key), c'?'))


cdef inline Text without_params(Text key, Globs names, char* room) noexcept nogil:
    """The key less the query parameters that `names` fits. It may already lie in `room`."""
    cdef Cursor end = end_of(key), at = find(key.start, end, c'?'), next_param
    cdef char separator = c'?'
    cdef char* out
    if at == end:
        return key
    out = _append(room, key.start, at)
    while at < end:
        at += 1
        next_param = find(at, end, c'&')
        if not names.match(span(at, find(at, next_param, c'='))):
            out[0] = separator
            out = _append(out + 1, at, next_param)
            separator = c'&'
        at = next_param
    return span(room, out)


cdef inline void split_key(Text key, Text* host, Text* path) noexcept nogil:
    """`http://host/path?query` and `host/path` have a host. `/path` and `name` have none."""
    cdef Cursor end = find(key.start, end_of(key), c'?'), start = skip_scheme(key.start, end)
    cdef Cursor slash = find(start, end, c'/')
    if slash == end and start == key.start:
        slash = start
    if find(start, slash, c'@') < slash:  # a Varnish key may start with `https@`
        start = after_last(start, slash, c'@')
    host[0] = span(start, slash)
    path[0] = span(slash, end) if slash < end else Text(b"/", 1)


cdef inline Text without_port(Text host) noexcept nogil:
    cdef Cursor end = end_of(host)
    if find(host.start, end, c':') == end:
        return host
    return span(host.start, find(after_last(host.start, end, c']'), end, c':'))
