# What carriers wrap round a log line: syslog, Docker and Kubernetes. Each line is judged alone,
# so one socket can take wrapped and bare lines from any number of senders.

from libc.stdint cimport uint8_t

from ttld.logs.formats.scanner cimport unescape
from ttld.logs.spans cimport (
    Cursor, before, find, find_closing_quote, find_word, has_shape, is_digit, is_letter,
    skip_digits, skip_name, skip_spaces, starts_with,
)

cdef struct Payload:
    Cursor start
    Cursor end
    bint from_container
    bint is_fragment
    Cursor stamp  # an envelope's RFC 3339 time, which ends at a space. Or NULL


cdef inline Cursor _next_word(Cursor at, Cursor end) noexcept nogil:
    at = find(at, end, c' ')
    return at + (at < end)


cdef inline Cursor skip_priority(Cursor at, Cursor end) noexcept nogil:
    """Past syslog's `<134>`, or NULL."""
    if at == end or at[0] != c'<':
        return NULL
    cdef Cursor close = skip_digits(at + 1, end)
    return close + 1 if 2 <= close - at <= 4 and close < end and close[0] == c'>' else NULL


cdef inline Cursor _skip_stamp(Cursor at, Cursor end) noexcept nogil:
    """Past `Jan  2 03:04:05 ` or an RFC 3339 time and its space, or NULL."""
    if has_shape(at, end, b"AAA ?9 99:99:99") or has_shape(at, end, b"AAA 9 99:99:99"):
        return _next_word(at + 14, end)
    if has_shape(at, end, b"9999-99-99T99:99:99"):
        at += 19
        while at < end and (is_digit(at[0]) or at[0] in b".:+-Z"):
            at += 1
        if at < end and at[0] == c' ':
            return at + 1
    return NULL


cdef inline Cursor _skip_tag(Cursor at, Cursor end) noexcept nogil:
    """Past `nginx: ` or `nginx[12]: `, or NULL."""
    cdef Cursor start = at
    while at < end and <uint8_t>at[0] > 32 and at[0] not in b'":,{':
        at += 1
    if at > start and at < end and at[0] == c':' and (
        at + 1 == end or at[1] == c' ' or before(at) == c']'
    ):
        return skip_spaces(at + 1, end)
    return NULL


cdef inline Cursor _skip_host_and_tag(Cursor at, Cursor end) noexcept nogil:
    cdef Cursor message = _skip_tag(at, end)
    if message != NULL:
        return message
    message = skip_name(at, end)
    while message < end and message[0] == c':':  # an IPv6 address
        message = skip_name(message + 1, end)
    return _skip_tag(message + 1, end) if has_shape(message, end, b" ") else NULL


cdef inline Cursor _skip_rfc3164(Cursor at, Cursor end) noexcept nogil:
    cdef Cursor message = _skip_stamp(at, end)
    if message != NULL:
        at = message
    message = _skip_host_and_tag(at, end)
    if message != NULL:
        return message
    # A host with no tag can be told from the message only before JSON and LTSV.
    message = skip_name(at, end)
    if has_shape(message, end, b" {") or (
        has_shape(message, end, b" A") and has_shape(skip_name(message + 1, end), end, b":")
    ):
        return message + 1
    return at


cdef inline Cursor _skip_rfc5424(Cursor at, Cursor end) noexcept nogil:
    cdef int _word
    for _word in range(6):  # version, time, host, application, process, message id
        at = _next_word(at, end)
    if starts_with(at, end, b"- ") or (end - at == 1 and at[0] == c'-'):
        return _next_word(at, end)
    while at < end and at[0] == c'[':
        while at < end and at[0] != c']':
            if at[0] == c'"':
                at = find_closing_quote(at + 1, end)
            at += at < end
        at += at < end
    return skip_spaces(at, end)


cdef inline void _restore_tabs(Payload* line, char* room) noexcept nogil:
    """rsyslog relays a tab as `#011`. The text only shrinks, so it may already lie in `room`."""
    cdef Cursor at = line.start
    cdef char* out = room
    if find_word(at, line.end, b"#011") == line.end or find(at, line.end, c'\t') < line.end:
        return
    while at < line.end:
        if starts_with(at, line.end, b"#011"):
            out[0] = c'\t'
            at += 4
        else:
            out[0] = at[0]
            at += 1
        out += 1
    line.start, line.end, line.stamp = room, out, NULL


cdef inline Cursor _skip_colour(Cursor at, Cursor end) noexcept nogil:
    while starts_with(at, end, b"\x1b["):
        at = find(at, end, c'm')
        at += at < end
    return at


cdef inline Cursor _skip_compose_prefix(Cursor at, Cursor end) noexcept nogil:
    """Past `web-1  | `, or NULL. More such bars make a table, unless a replica wrote it."""
    cdef Cursor name = _skip_colour(at, end), name_end = skip_name(name, end)
    cdef bint is_replica
    if not has_shape(name_end, end, b" ") or not is_letter(name[0]):
        return NULL
    at = skip_spaces(name_end, end)
    if not has_shape(at, end, b"|"):
        return NULL
    is_replica = (
        name_end - name > 2 and is_digit(before(name_end)) and before(name_end - 1) in b"-_"
    )
    if not is_replica and find_word(at, end, b" | ") < end:
        return NULL
    at = _skip_colour(at + 1, end)
    return _skip_colour(at + has_shape(at, end, b" "), end)


cdef inline bint _remove_stamped_prefix(Payload* line) noexcept nogil:
    """Kubernetes' `TIME stdout F `, a syslog file's `TIME host tag: `, or `--timestamps`."""
    cdef Cursor end = line.end, at = _skip_stamp(line.start, end), message
    if at == NULL:
        return False
    if is_digit(line.start[0]):
        line.stamp = line.start
    if has_shape(at, end, b"stdout A") or has_shape(at, end, b"stderr A"):
        line.from_container = True
        line.is_fragment = at[7] == c'P'
        line.start = _next_word(at + 7, end)
        return True
    if starts_with(at, end, b"{} ") or (
        has_shape(at, end, b"{") and starts_with(skip_name(at + 1, end), end, b'="')
    ):
        message = at if at[1] == c'}' else find_word(at, end, b'"} ')  # Loki's labels
        if message < end:
            line.start = skip_spaces(_next_word(message, end), end)
            return True
    if has_shape(line.start + 14, end, b"99:99.9999999"):
        line.from_container = True
        line.start = at
        return True
    message = _skip_host_and_tag(at, end)
    if message != NULL:
        line.start = message
    return message != NULL


cdef inline bint _remove_one(Payload* line, char* room) noexcept nogil:
    cdef Cursor at = line.start, end = line.end, inner
    cdef char first = at[0]
    if is_digit(first):
        if end - at < 20 or at[4] != c'-' or not _remove_stamped_prefix(line):
            return False
        _restore_tabs(line, room)
    elif first == c'<':
        at = skip_priority(at, end)
        if at == NULL:
            return False
        if has_shape(at, end, b"1 9999-") or starts_with(at, end, b"1 - "):
            line.stamp = at + 2 if is_digit(at[2]) else NULL
            line.start = _skip_rfc5424(at, end)
        else:
            line.stamp = at if has_shape(at, end, b"9999-99-99T") else NULL
            line.start = _skip_rfc3164(at, end)
        _restore_tabs(line, room)
    elif starts_with(at, end, b"\xef\xbb\xbf"):
        line.start += 3
    elif starts_with(at, end, b'{"log":"'):
        inner = find_closing_quote(at + 8, end)
        line.from_container = True
        line.is_fragment, line.stamp = inner == end, NULL
        line.start, line.end = room, unescape(at + 8, inner, room)
    elif starts_with(at, end, b"[pod/"):
        line.from_container = True
        line.start = _next_word(at, end)
    elif end - at > 20 and at[3] == c' ' and _remove_stamped_prefix(line):
        _restore_tabs(line, room)
    else:
        inner = _skip_compose_prefix(at, end)
        if inner == NULL:
            return False
        line.from_container = True
        line.start = inner
    return True


cdef inline Payload unwrap(Cursor start, Cursor end, char* room) noexcept nogil:
    """The line inside its envelopes, without its line ending. `room` must hold a whole line."""
    cdef Payload line = Payload(start, end, False, False, NULL)
    cdef int _layer
    if (
        end - start > 4 and <uint8_t>before(end) > 32
        and (is_digit(start[0]) and start[4] != c'-' or is_letter(start[0]) and start[4] == c':')
    ):
        return line  # the quick way for a bare line that starts with a number or `time:`
    for _layer in range(5):
        while line.end > line.start and before(line.end) in b"\r\n\0\x1a":
            line.end -= 1
        while line.start < line.end and line.start[0] == 0:  # the hole that truncation leaves
            line.start += 1
        if line.start == line.end or not _remove_one(&line, room):
            break
    return line
