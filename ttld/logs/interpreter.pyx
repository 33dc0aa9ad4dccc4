"""Turns a line's fields into a request, by the same rules for every format."""

cimport cython
from cpython.object cimport PyObject
from libc.string cimport memcmp, memcpy

from ttld.base.batch cimport (
    BYTES_NOT_LOGGED, CACHE_BYPASS, CACHE_NOT_LOGGED, NOT_STORED, KeyDetails, proxy_status_of,
)
from ttld.base.blank_request cimport add_blank
from ttld.logs.fields.cache_status cimport UNKNOWN_WORD, read_cache_status
from ttld.logs.fields.keys cimport (
    build_key, split_key, split_request_line, with_slice, without_params, without_query,
)
from ttld.logs.fields.storing cimport STORING_FIELDS, read_storing
from ttld.logs.fields.numbers cimport AMBIGUOUS, INVALID, read_digits
from ttld.logs.fields.sizes cimport read_sizes
from ttld.logs.formats.scanner cimport *
from ttld.logs.key_signs cimport is_watching
from ttld.logs.spans cimport after_last, end_of, has_shape, hash_name, last_entry, load, span
from ttld.logs.timeline cimport place_if_next
from ttld.logs.fields.times cimport (
    read_any_time, read_date_and_time, read_seconds, read_usual_seconds,
)

cdef enum:
    MOST_UNKNOWN_WORDS = 5
    TRACE_FIELDS = 1 << TIME | 1 << KEY | 1 << SIZE

cdef uint64_t GET = hash_name(0, b"get", <Cursor>b"get" + 3)
cdef uint64_t HEAD = hash_name(0, b"head", <Cursor>b"head" + 4)
cdef uint64_t PURGE = hash_name(0, b"purge", <Cursor>b"purge" + 5)
cdef Text NO_TEXT = Text(b"", 0)


cdef inline int _read_status(Text text) noexcept nogil:
    """From `200`, `200.0`, `200 OK`, `502, 200` or `502,200`."""
    cdef int64_t status
    cdef Cursor end = end_of(text), at
    if text.length == 3 and has_shape(text.start, end, b"999"):
        return 100 * (text.start[0] - 48) + 10 * (text.start[1] - 48) + (text.start[2] - 48)
    if text.length > 3:
        text = last_entry(span(after_last(text.start, end, c','), end))
        text.start += text.start < end and text.start[0] == c' '
    at = read_digits(text.start, end, &status)
    if at == text.start or status > 999 or (at < end and at[0] not in b". "):
        return INVALID
    return status


cdef inline Text _value_or_nothing(const Fields* fields, int field) noexcept nogil:
    return fields.values[field] if has(fields, field) else NO_TEXT


@cython.final
cdef class Interpreter:
    def __cinit__(self, Timeline timeline not None, config):
        self.timeline = timeline
        self.unknown_words = {}
        self.key_signs = KeySigns()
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
        """Add the request that `self.fields` describe, if it counts. Returns the line's result."""
        if self.fields.present == TRACE_FIELDS:
            # For a bare trace the compiler makes a copy that tests for no other field.
            return _interpret(self, notation, arrival_us)
        return _interpret(self, notation, arrival_us)

    cdef int count_unknown_word(self) except -1 nogil:
        cdef Text word = self.fields.values[<int>CACHE]
        self.unknown_word_count += 1
        # Python is slow, so later words are only sampled.
        if self.unknown_word_count < 100 or self.unknown_word_count % 1009 == 0:
            with gil:
                if len(self.unknown_words) < MOST_UNKNOWN_WORDS:
                    self.unknown_words[word.start[:min(word.length, 60)]] = None
        return 0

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
            (None, True, False)[proxy_status_of(self.request.cache_state)],
            self.request.content_type,
        )


cdef inline int _interpret(
    Interpreter self, const Notation* notation, int64_t arrival_us
) except -1 nogil:
    cdef Fields* fields = &self.fields
    cdef Request* request
    if has(fields, REQUEST):
        split_request_line(fields)
    cdef LineResult result = _read_response(self), failure
    cdef bint counts = result == ACCEPTED
    if not counts and (
        not self.keep_uncounted or not self.is_cacheable_method or result == BAD_STATUS
    ):
        return result
    failure = read_sizes(fields, notation, self.is_head, &self.request)
    if failure != ACCEPTED and counts:
        return failure
    if failure != ACCEPTED:
        self.request.size_bytes = self.request.sent_bytes = self.request.size_is_partial = 0
    if not counts and arrival_us == NO_ARRIVAL:
        arrival_us = max(0, self.timeline.watermark_us)
    failure = _read_identity(self, notation, arrival_us)
    # An origin's failure matters even if its error page is of no content type.
    if failure != ACCEPTED and (counts or failure != SKIP_NO_TYPE or self.request.status < 499):
        return failure if counts else result
    request = _add_request(self, counts)
    if not counts:
        if failure == SKIP_NO_TYPE:
            request.content_type, request.stored = 0, NOT_STORED
        request.time_us = max(0, self.timeline.watermark_us)
        request.position = self.timeline.batch.count
        return result
    self.keys_from_urls += not has(fields, KEY)
    self.has_seen_a_size |= request.size_bytes > 0
    if self.has_unknown_word:
        self.count_unknown_word()
    if is_watching(self.key_signs, arrival_us):
        self.key_signs.observe(request, self.key, fields)
    if not place_if_next(self.timeline, request, not fields.present & TIME_FIELDS):
        self.timeline.place(not fields.present & TIME_FIELDS)
    return ACCEPTED


cdef inline Request* _add_request(Interpreter self, bint counts) except NULL nogil:
    cdef Fields* fields = &self.fields
    cdef KeyDetails details
    cdef Text path
    cdef PyObject* batch = (
        <PyObject*>self.timeline.batch if counts else <PyObject*>self.timeline.batch.uncounted
    )
    cdef bint keeps_text = (<Batch>batch).keep_text
    cdef bint has_details = keeps_text or fields.present & (1 << ZONE | 1 << VARY)
    if has_details:
        details.encoding = _value_or_nothing(fields, ENCODING)
        details.vary = _value_or_nothing(fields, VARY)
        details.zone = _value_or_nothing(fields, ZONE)
        details.host = _value_or_nothing(fields, HOST)
        if keeps_text and not has(fields, HOST):
            if self.key_host.start == NULL:
                split_key(self.key, &self.key_host, &path)
            details.host = self.key_host
    cdef Request* request = (
        (<Batch>batch).add(self.key, &details) if has_details
        else add_blank(<Batch>batch, self.key, 0)
    )
    request.time_us = request.logged_us = self.request.time_us
    request.size_bytes = self.request.size_bytes
    request.sent_bytes = self.request.sent_bytes
    request.size_is_partial = self.request.size_is_partial
    request.status = self.request.status
    request.cache_state = self.request.cache_state
    request.proxy_status = proxy_status_of(self.request.cache_state)
    request.content_type = self.request.content_type
    if fields.present & STORING_FIELDS:
        read_storing(fields, request)
    return request


cdef inline LineResult _read_identity(
    Interpreter self, const Notation* notation, int64_t arrival_us
) noexcept nogil:
    """The key, the time and the content type."""
    cdef Fields* fields = &self.fields
    cdef bint has_time = has(fields, TIME) or has(fields, DATE)
    cdef int content_type = 0
    cdef Text path
    self.key = build_key(fields, self.key_room)
    if self.key.length == 0:
        return NO_KEY
    self.request.time_us = _read_time(self, notation) if has_time else arrival_us
    if self.request.time_us < 0:
        if not has_time:
            return NO_TIME
        return AMBIGUOUS_DATE if self.request.time_us == AMBIGUOUS else BAD_TIME
    if self.drop_query:
        self.key = without_query(self.key)
    elif self.drop_params.count:
        self.key = without_params(self.key, self.drop_params, self.key_room)
    self.key_host.start = NULL
    if not self.types.first_takes_all:
        split_key(self.key, &self.key_host, &path)
        content_type = self.types.match(self.key_host, path, fields)
        if content_type < 0:
            return SKIP_NO_TYPE
    self.request.content_type = content_type
    if has(fields, SLICE) and not has(fields, KEY):
        self.key = with_slice(self.key, fields.values[<int>SLICE], self.key_room)
        self.key_host.start = NULL
    return ACCEPTED


cdef inline LineResult _read_response(Interpreter self) noexcept nogil:
    """The status, the method and the cache status, and whether they let the request count."""
    cdef Fields* fields = &self.fields
    cdef int status = 200, state = CACHE_NOT_LOGGED
    cdef uint64_t method
    cdef Text name
    cdef bint is_get
    if has(fields, STATUS):
        status = _read_status(fields.values[<int>STATUS])
        if status < 0:
            return BAD_STATUS
    self.request.status = status
    self.is_head, self.is_cacheable_method = False, True
    if has(fields, METHOD):
        name = fields.values[<int>METHOD]
        is_get = name.length == 3 and memcmp(name.start, b"GET", 3) == 0
        method = GET if is_get else hash_name(0, name.start, end_of(name))
        self.is_head = method == HEAD
        self.purge_lines += method == PURGE and has(fields, KEY)
        self.is_cacheable_method = look_up(self.methods, method) >= 0
    if has(fields, CACHE):
        state = _read_cache_status(self, fields.values[<int>CACHE])
    self.has_unknown_word = state == UNKNOWN_WORD
    self.request.cache_state = CACHE_NOT_LOGGED if self.has_unknown_word else state
    if has(fields, STATUS) and not self.counted_statuses[status]:
        return SKIP_STATUS
    if not self.is_cacheable_method:
        return SKIP_METHOD
    return SKIP_BYPASS if self.request.cache_state >= CACHE_BYPASS else ACCEPTED


cdef inline int _read_cache_status(Interpreter self, Text text) noexcept nogil:
    if not 4 < text.length <= 16:
        return read_cache_status(text)
    # Loads that overlap take in the whole text.
    cdef Cursor end = end_of(text)
    cdef uint64_t head = load(text.start, 8) if text.length >= 8 else load(text.start, 4)
    cdef uint64_t tail = load(end - 8, 8) if text.length >= 8 else load(end - 4, 4)
    cdef KnownStatus* known = &self.known_statuses[(3 * head + tail) * 0x9E3779B97F4A7C15ULL >> 58]
    if known.head != head or known.tail != tail or known.length != text.length:
        known[0] = KnownStatus(head, tail, text.length, read_cache_status(text))
    return known.state


cdef inline int64_t _read_time(Interpreter self, const Notation* notation) noexcept nogil:
    cdef Fields* fields = &self.fields
    cdef Text text = fields.values[<int>TIME if has(fields, TIME) else <int>DATE]
    cdef int64_t time_us = read_usual_seconds(text, notation)
    if time_us < 0:
        time_us = read_seconds(text, notation)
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
