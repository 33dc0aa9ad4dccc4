"""Common and Combined Log Format, as nginx, Apache and varnishncsa write them.

    client ident user [time] "request" status bytes ["referer" "agent"]

People add fields anywhere in it. The time, the request, the status and the size are each checked
for their shape, and a line where one does not fit is of another format. `extra_fields` reads the
rest.
"""

cimport cython

from ttld.base.batch cimport CACHE_NOT_LOGGED
from ttld.logs.fields.cache_status cimport recognise_cache_status
from ttld.logs.fields.values cimport (
    DOTTED_NAME, MOMENT, is_method, starts_request_line, time_likeness,
)
from ttld.logs.formats.extra_fields cimport ExtraFields
from ttld.logs.formats.scanner cimport *
from ttld.logs.formats.tokens cimport (
    BARE, QUOTED, Token, is_dash, is_number, is_status, read_token, skip_blanks,
)
from ttld.logs.spans cimport (
    after_last, before, end_of, find, find_closing_quote, find_word, has_shape, is_digit,
    is_escaped, load, skip_digits, starts_with,
)

cdef enum:
    MOST_FIELDS_PASSED = 4  # before the status, and again before the size
    TIME_BYTES = 26  # 10/Oct/2024:13:55:00 +0000


cdef inline Cursor _find_request(Cursor start, Cursor end) noexcept nogil:
    """The quote that opens the request, or `end`. Other quoted fields may come before it."""
    cdef Cursor first = find(start, end, c'"'), at = first
    if first == end or starts_with(first, end, b'"GET /') or starts_request_line(first + 1, end):
        return first
    if first - start > 2 and before(first - 1) == c']':
        if has_shape(find_closing_quote(first + 1, end), end, b'" 999 '):
            return first  # what a scanner or a broken client sent
    while at < end and not (starts_request_line(at + 1, end) and not is_escaped(start, at)):
        at = find(at + 1, end, c'"')
    return at if at < end else first


cdef inline Text _find_unquoted_request(Cursor start, Cursor end) noexcept nogil:
    """`GET /a HTTP/1.1` after the time. Its start is NULL if there is none."""
    cdef Cursor at = find(start, end, c']'), protocol
    while at < end:
        at = find(at, end, c' ')
        at += at < end
        if starts_request_line(at, end):
            protocol = find_word(at, end, b" HTTP/")
            if protocol < end and find(at, protocol, c'"') == protocol:
                return span(at, find(protocol + 1, end, c' '))
            break
    return Text(NULL, 0)


cdef inline Text _find_time(Cursor start, Cursor request) noexcept nogil:
    """What stands in the brackets. Its start is NULL if there are none."""
    cdef Cursor at = request - TIME_BYTES - 3, close
    cdef bint is_beside_request = request - start > 2 and starts_with(request - 2, request, b"] ")
    if is_beside_request and at >= start and at[0] == c'[' and at[3] == c'/':
        return span(at + 1, request - 2)
    at = find(start, request, c'[')
    while at < request:
        close = find(at, request, c']')
        if close == request:
            break
        at = after_last(at, close, c'[')
        if time_likeness(span(at, close)) == MOMENT:
            return span(at, close)
        at = find(close, request, c'[')
    at = after_last(start, request, c'[')
    if is_beside_request and at - start >= 3 and before(at - 1) == c' ':
        return span(at, request - 2)
    return Text(NULL, 0)


cdef inline bint _precedes_status(Cursor quote, Cursor end) noexcept nogil:
    if end - quote >= 6 and quote[1] == c' ' and quote[5] == c' ' and is_digit(quote[2]):
        return is_digit(quote[3]) and is_digit(quote[4])
    return starts_with(quote, end, b'" - ')


cdef inline Cursor _find_request_end(Cursor start, Cursor end) noexcept nogil:
    """Old servers leave the quotes in a URL unescaped, so the first one may not be the end."""
    cdef Cursor first = find(start, end, c'"'), at = first, escaped = end
    while at < end:
        if _precedes_status(at, end):
            if not is_escaped(start, at):
                return at
            escaped = at
        elif at - start > 9 and (
            starts_with(at - 9, at, b" HTTP/") or starts_with(at - 7, at, b" HTTP/")
        ) and is_digit(before(at)):
            return at
        elif at == first and not starts_request_line(start, at):
            return at
        at = find(at + 1, end, c'"')
    return escaped if escaped < end else first


cdef inline Cursor _read_usual_status_and_size(
    Cursor at, Cursor end, Fields* fields
) noexcept nogil:
    """The quick way, for ` 200 1234` before the end or a quote. Returns what follows, or NULL."""
    if end - at < 6 or at[0] != c' ' or at[4] != c' ' or not is_digit(at[5]):
        return NULL
    cdef Cursor size_end = skip_digits(at + 6, end)
    if not (is_digit(at[1]) and is_digit(at[2]) and is_digit(at[3])) or (
        size_end < end and not starts_with(size_end, end, b' "')
    ):
        return NULL
    set_field(fields, STATUS, at + 1, at + 4)
    set_field(fields, BYTES, at + 5, size_end)
    return size_end + (size_end < end)


cdef inline bint _is_second_number(Cursor at, Cursor end) noexcept nogil:
    """Whether one more number stands at `at`, before the referer or the agent."""
    cdef Token number
    if at == end or not is_digit(at[0]):
        return False
    at = read_token(at, end, &number)
    return is_number(number.value) and find(at, end, c'"') < end


@cython.final
cdef class NcsaScanner(Scanner):
    cdef ExtraFields extras
    cdef bint has_warned

    def __init__(self, name, syntax):
        super().__init__(name, syntax)
        self.extras = ExtraFields(syntax.fields)
        self.sources = {
            "request": "the request",
            "bytes": "the number after the status",
            "host": "a field that looks like a host",
            "query": "a field that starts with ?",
            "cache": "a field that looks like one",
        } | self.extras.numbered

    def report_to(self, notes):
        self.notes = self.extras.labels.notes = notes

    cdef int scan(self, Cursor start, Cursor end, Fields* fields) except -1 nogil:
        cdef Cursor request = _find_request(start, end), request_end, at
        cdef Text unquoted = Text(NULL, 0)
        if not starts_with(request, end, b'"GET /'):
            unquoted = _find_unquoted_request(start, request)
            request = unquoted.start - 1 if unquoted.start else request
        if request == end or starts_with(start, end, b'{"'):
            return UNKNOWN_FORMAT
        cdef Text time = _find_time(start, request)
        if time.start == NULL:
            return UNKNOWN_FORMAT
        request_end = end_of(unquoted) if unquoted.start else _find_request_end(request + 1, end)
        if request_end == end:
            if unquoted.start or time_likeness(time) != MOMENT:
                return UNKNOWN_FORMAT
            return TRUNCATED
        if time.length < 2:
            return BAD_TIME
        set_field(fields, TIME, time.start, end_of(time))
        set_field(fields, REQUEST, request + 1, request_end)
        self.extras.named_by_table = 0
        if self.extras.labels.refusals:
            self.extras.labels.forget_if_clogged()
        at = find(start, time.start, c' ')
        if time.start - at != 6 or not starts_with(at, end, b" - - "):
            self.extras.read_start(start, time.start - 1, fields)
        if request - end_of(time) > 2 and not self.read_middle(end_of(time) + 1, request, fields):
            return UNKNOWN_FORMAT
        if time.start == start + 1 and has_shape(start, end, b"[9999-"):
            if has_shape(request_end, end, b'" 999 ?') and request_end[6] not in b'0123456789"':
                return UNKNOWN_FORMAT  # Envoy has its flags where the size should be
        at = _read_usual_status_and_size(request_end + 1, end, fields)
        if at == NULL:
            at = self.read_status_and_size(start, skip_blanks(request_end + 1, end), end, fields)
        if at == NULL:
            return UNKNOWN_FORMAT
        cdef int result = ACCEPTED
        # An agent with no quotes cannot be told from the fields after it.
        if at < end and (not unquoted.start or find(at, end, c'"') < end):
            result = self.extras.read_tail(at, end, fields)
        elif at < end:
            self.extras.read_statuses(at, end, fields)
        if self.extras.last_number:
            self.extras.read_numbered(start, end, fields)
        if find(start, end, c'\\') < end:
            unescape_fields(fields)
        return result

    cdef int read_middle(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        """Between the time and the request. Returns whether this can be a combined line."""
        cdef Token token
        at = skip_blanks(at, end)
        while at < end:
            at = read_token(at, end, &token)
            if starts_with(token.value.start, end, b"REST.") or (
                starts_with(token.value.start, end, b"WEBSITE.")  # Amazon S3
            ):
                return False
            if at == end and is_method(token.value) and token.value.start[0] <= c'Z':
                set_field(fields, METHOD, token.value.start, end_of(token.value))
            else:
                self.extras.read_one(&token, DOTTED_NAME, fields)
        return True

    cdef Cursor read_status_and_size(
        self, Cursor line, Cursor at, Cursor end, Fields* fields
    ) except? NULL nogil:
        """Returns where the rest starts, or NULL if either is missing."""
        cdef Token size
        at = self.read_status(at, end, fields)
        if at != NULL:
            at = self.find_size(at, end, &size, fields)
        if at == NULL:
            return NULL
        if _is_second_number(at, end) and not self.chosen_fields >> BYTES & 1:
            # `-`, or the status again, is more likely the upstream's status than a size.
            if _repeats_status(size.value, fields):
                at = read_token(at, end, &size)
            elif not (self.has_warned or is_dash(size.value)):
                self.warn_of_two_sizes(line, at, end)
        set_sent_bytes(fields, size.value.start, end_of(size.value))
        return at

    cdef Cursor read_status(self, Cursor at, Cursor end, Fields* fields) except? NULL nogil:
        cdef Token token
        cdef int passed
        cdef bint is_request_plain = has(fields, REQUEST) and starts_request_line(
            fields.values[<int>REQUEST].start, end_of(fields.values[<int>REQUEST])
        )
        for passed in range(<int>MOST_FIELDS_PASSED if is_request_plain else 1):
            at = read_token(at, end, &token)
            if is_status(token.value):
                set_field(fields, STATUS, token.value.start, end_of(token.value))
                return at
            if is_dash(token.value) and passed == 0 and not (
                has_shape(at, end, b"999 9") or has_shape(at, end, b'"')
            ):
                return at
            if is_number(token.value):
                break
            self.extras.read_one(&token, DOTTED_NAME, fields)
        return NULL

    cdef Cursor find_size(
        self, Cursor at, Cursor end, Token* size, Fields* fields
    ) except? NULL nogil:
        """Passes over a duration or a word. A quoted text is the referer: the size is not here."""
        cdef bint is_quoted = before(at - 1) == c'"'
        cdef int _passed
        for _passed in range(<int>MOST_FIELDS_PASSED):
            if at == end:
                break
            at = read_token(at, end, size)
            if is_number(size.value):
                return at
            if size.enclosure == QUOTED and not is_quoted:
                if recognise_cache_status(size.value) == CACHE_NOT_LOGGED:
                    break
            elif is_dash(size.value):
                return at
            elif size.enclosure != BARE or (
                size.name.length == 0 and not _is_word_or_duration(size.value)
            ):
                break
            self.extras.read_one(size, DOTTED_NAME, fields)
        return NULL

    cdef int warn_of_two_sizes(self, Cursor line, Cursor second, Cursor end) except -1 with gil:
        cdef Token token
        cdef int number = 0
        while line < second:
            line, number = read_token(line, end, &token), number + 1
        self.has_warned = True
        if self.notes is not None:
            self.notes.warn_of_two_sizes(number)
        return 0


cdef inline bint _repeats_status(Text value, const Fields* fields) noexcept nogil:
    """Whether it can be $upstream_status. After a 304, `-` is the size."""
    cdef Cursor status = fields.values[<int>STATUS].start
    if not has(fields, STATUS):
        return False
    if is_dash(value):
        return not starts_with(status, status + 3, b"304")
    return value.length == 3 and load(value.start, 3) == load(status, 3)


cdef inline bint _is_word_or_duration(Text value) noexcept nogil:
    cdef Cursor end = end_of(value)
    return has_shape(value.start, end, b"A") or has_shape(skip_digits(value.start, end), end, b".9")
