"""HAProxy's `option httplog` and `option httpslog`.

    client [time] frontend backend/server timers status bytes cookie cookie state connections queues
        [{request headers}] [{response headers}] "request" [errors name/version/cipher]

The server `<CACHE>` is a hit. The host is a captured header that looks like one, or the TLS name.
"""

cimport cython

from ttld.base.batch cimport CACHE_NOT_LOGGED
from ttld.logs.fields.cache_status cimport recognise_cache_status
from ttld.logs.fields.keys cimport skip_scheme, split_request_line
from ttld.logs.fields.values cimport DOTTED_NAME, host_likeness
from ttld.logs.formats.scanner cimport *
from ttld.logs.formats.tokens cimport Token, is_number, read_token, skip_blanks
from ttld.logs.spans cimport after_last, before, end_of, find, find_word, has_shape, starts_with

cdef enum:
    SERVER = 1  # the place of each word after the time
    TIMERS = 2
    STATUS_WORD = 3
    BYTES_WORD = 4
    WORD_COUNT = 10

cdef Cursor HIT = b"HIT"
cdef Cursor MISS = b"MISS"


cdef inline int _count_slashes(Text text) noexcept nogil:
    cdef int count = 0, position
    for position in range(text.length):
        count += text.start[position] == c'/'
    return count


cdef inline void _read_captures(Cursor at, Cursor end, Fields* fields) noexcept nogil:
    """`{a|b} {c}`"""
    cdef Cursor start
    while at < end:
        start = at = at + 1
        while at < end and at[0] not in b"|{}":
            at += 1
        if not has(fields, HOST) and host_likeness(span(start, at)) >= DOTTED_NAME:
            set_field(fields, HOST, start, at)
        elif recognise_cache_status(span(start, at)) != CACHE_NOT_LOGGED:
            set_field(fields, CACHE, start, at)


@cython.final
cdef class HaproxyScanner(Scanner):
    def __init__(self, name, syntax):
        super().__init__(name, syntax)
        self.sources = {
            "host": "the captured host", "request": "the request", "url": "the request",
            "bytes": "the bytes sent", "cache": "the server's name",
        }

    cdef int scan(self, Cursor start, Cursor end, Fields* fields) except -1 nogil:
        cdef Token token
        cdef Text[<int>WORD_COUNT] words
        cdef Cursor at = find(start, end, c'['), request, request_end
        cdef int number
        while at < end and not has_shape(at, end, b"[99/AAA/9999:99:99:99."):
            at = find(at + 1, end, c'[')
        if at == end:
            return UNKNOWN_FORMAT
        at = read_token(at, end, &token)
        set_field(fields, TIME, token.value.start, end_of(token.value))
        for number in range(<int>WORD_COUNT):
            words[number] = span(at, find(at, end, c' '))
            at = skip_blanks(end_of(words[number]), end)
        if _count_slashes(words[<int>TIMERS]) != 4:
            # A failed handshake, or a connection in TCP mode.
            if _count_slashes(words[<int>TIMERS]) == 2 or before(end_of(words[0])) == c':':
                return SKIP_MESSAGE
            return UNKNOWN_FORMAT
        request = find(at, end, c'"')
        if request == end:
            return UNKNOWN_FORMAT
        request_end = find(request + 1, end, c'"')
        if request_end == end:
            return TRUNCATED
        fields.values[<int>STATUS] = words[<int>STATUS_WORD]
        fields.present |= 1U << STATUS
        if not is_number(words[<int>STATUS_WORD]):  # -1: the client got no response
            fields.values[<int>STATUS] = Text(b"0", 1)
        set_field(fields, BYTES, words[<int>BYTES_WORD].start, end_of(words[<int>BYTES_WORD]))
        set_field(fields, REQUEST, request + 1, request_end)
        _read_captures(at, request, fields)
        self.read_host(request_end, end, fields)
        if find_word(words[<int>SERVER].start, end_of(words[<int>SERVER]), b"/<CACHE>") < end_of(
            words[<int>SERVER]
        ):
            set_field(fields, CACHE, HIT, HIT + 3)
        elif not has(fields, CACHE):
            set_field(fields, CACHE, MISS, MISS + 4)
        return ACCEPTED

    cdef void read_host(self, Cursor tail, Cursor end, Fields* fields) noexcept nogil:
        cdef Cursor name = after_last(tail, end, c' '), name_end = find(name, end, c'/')
        cdef Text url
        if not has(fields, HOST) and starts_with(name_end, end, b"/TLS"):
            set_field(fields, HOST, name, name_end)
        if has(fields, REQUEST):
            split_request_line(fields)
        if has(fields, URL):
            # Over HTTP/2 the same object is logged with its scheme and host.
            url = fields.values[<int>URL]
            name = skip_scheme(url.start, end_of(url))
            if name > url.start:
                drop_field(fields, HOST)
                set_field(fields, URL, name, end_of(url))
