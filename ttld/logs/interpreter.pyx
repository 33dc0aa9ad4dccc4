"""Turns a line's fields into a request, by the same rules for every format."""

cimport cython
from libc.string cimport memcmp, memcpy

from ttld.base.batch cimport BYTES_NOT_LOGGED, PROXY_HIT, PROXY_MISS, PROXY_NOT_LOGGED
from ttld.logs.fields.cache_status cimport BYPASSED, FROM_ORIGIN, NOT_A_STATUS, read_cache_status
from ttld.logs.fields.keys cimport build_key, split_request_line, without_params, without_query
from ttld.logs.fields.numbers cimport AMBIGUOUS, INVALID, read_digits, read_size
from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport after_last, end_of, hash_name, last_entry, span
from ttld.logs.fields.times cimport read_any_time, read_date_and_time, read_seconds

cdef uint64_t HEAD = hash_name(0, b"head", <Cursor>b"head" + 4)
cdef Text NO_TEXT = Text(b"", 0)


cdef inline int _read_status(Text text) noexcept nogil:
    """From `200`, `200.0`, `200 OK`, `502, 200` or `502,200`."""
    cdef int64_t status
    cdef Cursor end = end_of(text), at
    if text.length > 3:
        text = last_entry(span(after_last(text.start, end, c','), end))
        text.start += text.start < end and text.start[0] == c' '
    at = read_digits(text.start, end, &status)
    if at == text.start or status > 999 or (at < end and at[0] not in b". "):
        return INVALID
    return status


cdef inline int64_t _total_of_range(Text content_range) noexcept nogil:
    """The 1234 of `bytes 0-99/1234`, or 0."""
    cdef Cursor end = end_of(content_range), at = after_last(content_range.start, end, c'/')
    cdef int64_t total
    return total if at > content_range.start and read_digits(at, end, &total) == end else 0


cdef inline Text _value_or_nothing(const Fields* fields, int field) noexcept nogil:
    return fields.values[field] if has(fields, field) else NO_TEXT


@cython.final
cdef class Interpreter:
    def __cinit__(self, Timeline timeline not None, config):
        self.timeline = timeline
        self.fields.scratch = self.field_room
        self.configure(config)

    def configure(self, config):
        self.types = TypeMatcher(config.content_types)
        self.methods = NameTable(dict.fromkeys(config.requests.methods, 1))
        for status in range(1000):
            self.counted_statuses[status] = status in config.requests.statuses
        self.drop_query = config.requests.drop_query
        self.drop_params = Globs(config.requests.drop_params)

    @property
    def line_counts(self):
        """Lines by result, less those that the timeline counts."""
        return self.counts

    @line_counts.setter
    def line_counts(self, counts):
        self.counts = counts

    cdef int interpret(self, const Notation* notation, int64_t arrival_us) except -1 nogil:
        """Add the request that `self.fields` describe. Any other result changes nothing."""
        cdef Fields* fields = &self.fields
        cdef bint has_time = has(fields, TIME) or has(fields, DATE)
        cdef int content_type = 0
        cdef Request* request
        if has(fields, REQUEST):
            split_request_line(fields)
        cdef LineResult result = self.read_response(notation)
        if result != ACCEPTED:
            return result
        self.key = build_key(fields, self.key_room)
        if self.key.length == 0:
            return NO_KEY
        self.request.time_us = self.read_time(notation) if has_time else arrival_us
        if self.request.time_us < 0:
            if not has_time:
                return NO_TIME
            return AMBIGUOUS_DATE if self.request.time_us == AMBIGUOUS else BAD_TIME
        if self.drop_query:
            self.key = without_query(self.key)
        elif self.drop_params.count:
            self.key = without_params(self.key, self.drop_params, self.key_room)
        if not self.types.first_takes_all:
            content_type = self.types.match(self.key, fields)
            if content_type < 0:
                return SKIP_NO_TYPE
        request = self.timeline.batch.add(
            self.key, _value_or_nothing(fields, ENCODING), _value_or_nothing(fields, VARY)
        )
        request.time_us = self.request.time_us
        request.size_bytes = self.request.size_bytes
        request.sent_bytes = self.request.sent_bytes
        request.size_is_partial = self.request.size_is_partial
        request.proxy_status = self.request.proxy_status
        request.content_type = self.request.content_type = content_type
        self.keys_from_urls += not has(fields, KEY)
        self.has_seen_a_size |= request.size_bytes > 0
        self.timeline.place(not has_time)
        return ACCEPTED

    cdef inline LineResult read_response(self, const Notation* notation) noexcept nogil:
        cdef Fields* fields = &self.fields
        cdef int status = 200, cache_status = NOT_A_STATUS
        cdef uint64_t method = 0
        cdef Text name
        if has(fields, STATUS):
            status = _read_status(fields.values[<int>STATUS])
            if status < 0:
                return BAD_STATUS
            if not self.counted_statuses[status]:
                return SKIP_STATUS
        if has(fields, METHOD):
            name = fields.values[<int>METHOD]
            method = hash_name(0, name.start, end_of(name))
            if look_up(self.methods, method) < 0:
                return SKIP_METHOD
        if has(fields, CACHE):
            cache_status = read_cache_status(fields.values[<int>CACHE])
            if cache_status == BYPASSED:
                return SKIP_BYPASS
        self.request.proxy_status = (
            PROXY_NOT_LOGGED if cache_status == NOT_A_STATUS
            else PROXY_MISS if cache_status == FROM_ORIGIN
            else PROXY_HIT
        )
        return self.read_sizes(notation, status, method == HEAD)

    cdef inline LineResult read_sizes(
        self, const Notation* notation, int status, bint is_head
    ) noexcept nogil:
        cdef Fields* fields = &self.fields
        cdef int64_t size_bytes = 0, sent_bytes = 0, total_bytes = 0
        if has(fields, SIZE):
            size_bytes = read_size(fields.values[<int>SIZE], notation.decimal_mark)
        if has(fields, BYTES):
            sent_bytes = read_size(fields.values[<int>BYTES], notation.decimal_mark)
        if size_bytes < 0 or sent_bytes < 0:
            return AMBIGUOUS_NUMBER if min(size_bytes, sent_bytes) == AMBIGUOUS else BAD_SIZE
        self.request.sent_bytes = sent_bytes if has(fields, BYTES) else BYTES_NOT_LOGGED
        # What was sent for a HEAD or a 304 is headers at most, and says nothing of the object.
        if size_bytes == 0 and not is_head and status != 304:
            size_bytes = sent_bytes
        if status == 206:
            if size_bytes and not has(fields, BYTES):
                self.request.sent_bytes = size_bytes
            total_bytes = _total_of_range(_value_or_nothing(fields, RANGE))
        self.request.size_bytes = total_bytes or size_bytes
        self.request.size_is_partial = status == 206 and total_bytes == 0
        return ACCEPTED

    cdef inline int64_t read_time(self, const Notation* notation) noexcept nogil:
        cdef Fields* fields = &self.fields
        cdef Text text = fields.values[<int>TIME if has(fields, TIME) else <int>DATE]
        cdef int64_t time_us = read_seconds(text, notation)
        if time_us >= 0:
            return time_us
        if has(fields, TIME) and has(fields, DATE):
            return read_date_and_time(fields.values[<int>DATE], text, notation)
        if text.length > MEMO_BYTES:
            return read_any_time(text, notation)
        if (
            text.length != self.memo_length
            or memcmp(text.start, self.memo_text, text.length)
            or memcmp(notation, &self.memo_notation, sizeof(Notation))
        ):
            memcpy(self.memo_text, text.start, text.length)
            self.memo_length, self.memo_notation = text.length, notation[0]
            self.memo_time_us = read_any_time(text, notation)
        return self.memo_time_us

    def last_fields(self):
        """The text of each field of the line at hand, by position. Only good while it is."""
        return {
            field: self.fields.values[field].start[:self.fields.values[field].length]
            for field in range(<int>FIELD_COUNT)
            if has(&self.fields, field)
        }

    def last_request(self):
        """The line at hand as it was accepted, at its logged time."""
        return (
            self.request.time_us,
            self.key.start[:self.key.length],
            self.request.size_bytes,
            None if self.request.sent_bytes == BYTES_NOT_LOGGED else self.request.sent_bytes,
            (None, True, False)[self.request.proxy_status],
            self.request.content_type,
        )
