"""Squid's native format, which is also Traffic Server's default.

    time elapsed client result/status bytes method URL user hierarchy/peer [type]
"""

cimport cython

from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport find, has_shape, skip_digits, skip_spaces


@cython.final
cdef class SquidScanner(Scanner):
    def __init__(self, name, syntax):
        super().__init__(name, syntax)
        self.sources = {"url": "the URL", "bytes": "the bytes sent", "cache": "the result code"}

    cdef int scan(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        cdef Cursor[6] starts, ends
        cdef Cursor slash
        cdef int word
        if not has_shape(skip_digits(at, end), end, b".999 "):
            return UNKNOWN_FORMAT
        for word in range(6):
            starts[word] = at
            ends[word] = find(at, end, c' ')
            at = skip_spaces(ends[word], end)
        slash = find(starts[3], ends[3], c'/')
        if not (has_shape(slash, ends[3], b"/9") and has_shape(starts[3], slash, b"AAA")):
            return UNKNOWN_FORMAT
        set_field(fields, TIME, starts[0], ends[0])
        set_field(fields, CACHE, starts[3], slash)
        set_field(fields, STATUS, slash + 1, ends[3])
        set_field(fields, BYTES, starts[4], ends[4])
        set_field(fields, METHOD, starts[5], ends[5])
        set_field(fields, URL, at, find(at, end, c' '))
        for word in range(3):
            if at == end:
                return MALFORMED
            at = skip_spaces(find(at, end, c' '), end)
        set_field(fields, MIME, at, find(at, end, c' '))
        return ACCEPTED
