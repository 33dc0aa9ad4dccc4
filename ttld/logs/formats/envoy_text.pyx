"""Envoy's default text log, and Istio's, which has more words after the flags.

    [time] "request" status flags [...] received sent duration upstream_time
        "forwarded_for" "agent" "id" "authority" "upstream" [...]
"""

cimport cython

from ttld.logs.fields.values cimport starts_request_line
from ttld.logs.formats.scanner cimport *
from ttld.logs.formats.tokens cimport LEFT_OPEN, QUOTED, Token, is_number, read_token
from ttld.logs.spans cimport end_of, find, has_shape

cdef enum:
    MOST_WORDS_BEFORE_SIZES = 5


@cython.final
cdef class EnvoyTextScanner(Scanner):
    def __init__(self, name, syntax):
        super().__init__(name, syntax)
        self.sources = {
            "host": "the authority", "request": "the request", "bytes": "the bytes sent"
        }

    cdef int scan(self, Cursor start, Cursor end, Fields* fields) except -1 nogil:
        cdef Token token
        cdef int words = 0, _number
        if not has_shape(start, end, b"[9999-99-99T"):
            return UNKNOWN_FORMAT
        cdef Cursor at = read_token(start, end, &token)
        set_field(fields, TIME, token.value.start, end_of(token.value))
        at = read_token(at, end, &token)
        if token.enclosure != QUOTED:
            return TRUNCATED if token.enclosure == LEFT_OPEN else UNKNOWN_FORMAT
        # A TCP connection is logged as "- - -", with the status 0.
        if starts_request_line(token.value.start, end_of(token.value)):
            set_field(fields, REQUEST, token.value.start, end_of(token.value))
        at = read_token(at, end, &token)
        if not is_number(token.value) or token.value.length > 3:
            return UNKNOWN_FORMAT
        set_field(fields, STATUS, token.value.start, end_of(token.value))
        at = read_token(at, end, &token)
        while not is_number(token.value) and words <= MOST_WORDS_BEFORE_SIZES:
            at, words = read_token(at, end, &token), words + 1
        at = read_token(at, end, &token)
        if not 1 <= words <= MOST_WORDS_BEFORE_SIZES or not is_number(token.value):
            return UNKNOWN_FORMAT
        set_field(fields, BYTES, token.value.start, end_of(token.value))
        for _number in range(2):
            at = read_token(at, end, &token)
        for _number in range(4):
            at = read_token(at, end, &token)
            if token.enclosure != QUOTED:
                return TRUNCATED if token.enclosure == LEFT_OPEN else UNKNOWN_FORMAT
        set_field(fields, HOST, token.value.start, end_of(token.value))
        if find(start, end, c'\\') < end:
            unescape_fields(fields)
        return ACCEPTED
