# Tells a server's own messages, which share standard output with its access log, from junk.

from ttld.logs.spans cimport Cursor, before, find_word, has_shape, is_digit, starts_with


cdef inline bint _holds(Cursor at, Cursor end, const char* word) noexcept nogil:
    return find_word(at, end, word) < end


cdef inline bint is_message(Cursor at, Cursor end, bint from_container) noexcept nogil:
    if from_container and not _holds(at, end, b'] "'):
        return True
    end = min(end, at + 100)
    return (
        has_shape(at, end, b"9999/99/99 99:99:99 [")  # nginx
        or has_shape(at, end, b"9999/99/99 99:99:99|")  # Squid
        or has_shape(at, end, b"9999/99/99 99:99:99 kid")
        or has_shape(at, end, b"[AAA AAA ?9 99:99:99")  # Apache
        or has_shape(at, end, b"AH99999:")
        or has_shape(at, end, b"[9999-99-99 99:99:99.999][")  # Envoy
        or starts_with(at, end, b"nginx: ")
        or starts_with(at, end, b"Debug: ")  # Varnish
        or starts_with(at, end, b"Info: ")
        or starts_with(at, end, b"Attaching to ")  # Docker Compose
        or _holds(at, end, b" exited with code ")
        or _holds(at, end, b".sh: ")  # entry-point scripts
        or _holds(at, end, b" level=")
    )


cdef inline bint may_be_header(Cursor start, Cursor end) noexcept nogil:
    """No column's name starts with a digit. This spares most lines a closer look."""
    cdef Cursor at = start
    if end - start > 8192:
        return False
    while at < end:
        if is_digit(at[0]) and (at == start or before(at) in b',;|\t"/'):
            return False
        at += 1
    return True
