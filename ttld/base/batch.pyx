"""Requests in bulk: what `logs` makes and `control` consumes."""

import os
from collections import namedtuple

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport llround
from libc.stdlib cimport free
from libc.string cimport memcpy

from ttld.base.blank_request cimport add_blank
from ttld.base.label_hash cimport hash_label, hash_variant, short_hash
from ttld.base.memory cimport resized

SECRET_BYTES = 16
PROCESS_SECRET = os.urandom(SECRET_BYTES)
MAX_SIZE_BYTES = 2**50
MAX_TIME_SECONDS = 253_402_300_800  # the year 10000

Row = namedtuple(
    "Row",
    "time_us key size_bytes sent_bytes content_type proxy_hit size_is_partial encoding vary "
    "key_hash sample_hash outcome expires_us status cache_state duration_ms logged_us zone host "
    "host_hash zone_hash variant_hash stored fresh_ms is_unlearned position",
)
# In the order of batch.pxd.
CACHE_STATES = (
    None, "hit", "miss", "expired", "revalidated", "stale", "updating", "bypass", "pass"
)
_STORED = (None, True, False)

cdef enum:
    MAX_TEXT_LENGTH = 0xFFFF
    MAX_NAME_LENGTH = 0xFF  # of a zone or a host
    MAX_SPARE_REQUESTS = 32768

cdef KeyDetails NO_DETAILS  # all zeros

# The last batch's array goes to the next, which would otherwise get fresh pages from the kernel.
cdef Request* spare_requests = NULL
cdef Py_ssize_t spare_capacity = 0


@cython.final
cdef class Batch:
    """Requests in time order, in one C array. Key text is kept only on request, to purge."""

    def __cinit__(self, bytes secret=None, bint keep_text=False, bint with_uncounted=True):
        global spare_requests, spare_capacity
        self.secret = PROCESS_SECRET if secret is None else secret
        if len(self.secret) != SECRET_BYTES:
            raise ValueError(f"the secret must be {SECRET_BYTES} bytes long")
        memcpy(self.secret_words, <const char*>self.secret, sizeof(self.secret_words))
        self.keep_text = keep_text
        if with_uncounted:
            self.requests, spare_requests = spare_requests, NULL
            self.capacity, spare_capacity = spare_capacity, 0
            self.uncounted = Batch(self.secret, keep_text, False)
        self.reserve(1, 1)

    def __dealloc__(self):
        global spare_requests, spare_capacity
        if spare_capacity < self.capacity <= MAX_SPARE_REQUESTS:
            self.requests, spare_requests = spare_requests, self.requests
            spare_capacity = self.capacity
        free(self.requests)
        free(self.text)
        free(self.evictions)

    def __len__(self):
        return self.count

    cdef int reserve(self, Py_ssize_t requests, Py_ssize_t text_bytes) except -1 nogil:
        """Make room for this many more requests and bytes of text."""
        cdef Py_ssize_t wanted
        if self.count + requests > self.capacity:
            wanted = max(self.count + requests, 2 * self.capacity)
            self.requests = <Request*>resized(self.requests, wanted * sizeof(Request))
            self.capacity = wanted
        if self.text_length + text_bytes > self.text_capacity:
            if self.text_length + text_bytes > <Py_ssize_t>0xFFFFFFFFU:
                with gil:
                    raise OverflowError("a batch holds at most 4 GiB of key text")
            wanted = max(self.text_length + text_bytes, 2 * self.text_capacity)
            self.text = <char*>resized(self.text, wanted)
            self.text_capacity = wanted
        return 0

    cdef int grow_evictions(self, Py_ssize_t wanted) except -1 nogil:
        if wanted > self.eviction_capacity:
            self.evictions = <Eviction*>resized(self.evictions, wanted * sizeof(Eviction))
            self.eviction_capacity = wanted
        return 0

    cdef Request* add(self, Text key, const KeyDetails* details) except NULL nogil:
        """Append a blank request with its hashes and text set. `details` may be NULL."""
        if details == NULL:
            details = &NO_DETAILS
        if self.keep_text:
            self.reserve(
                1, key.length + details.encoding.length + details.vary.length + 2 * MAX_NAME_LENGTH
            )
        cdef Request* request = add_blank(self, key, hash_label(details.zone))
        if details.vary.length:
            request.variant_hash = hash_variant(details.vary, details.encoding)
        if self.keep_text:
            _keep_text(self, request, key, details)
        return request

    cdef Request* add_copy(self, Batch source, const Request* request) except NULL nogil:
        """Append a request of another batch, with its text."""
        cdef Text text = key_of(source, request), host = host_of(source, request)
        text.length = host.start + host.length - text.start
        self.reserve(1, text.length)
        cdef Request* copy = &self.requests[self.count]
        copy[0] = request[0]
        copy.text_offset = self.text_length
        _store(self, text)
        self.count, self.read_with_types = self.count + 1, 0
        return copy

    def append(
        self,
        double time_seconds,
        bytes key not None,
        int64_t size_bytes=0,
        *,
        sent_bytes=None,
        uint16_t content_type=0,
        proxy_hit=None,
        bint size_is_partial=False,
        bytes encoding not None=b"",
        bytes vary not None=b"",
        uint16_t status=200,
        cache_state=None,
        uint32_t duration_ms=0,
        logged_seconds=None,
        bytes zone not None=b"",
        bytes host not None=b"",
        stored=None,
        uint32_t fresh_ms=0,
        bint is_unlearned=False,
        bint counted=True,
    ):
        if logged_seconds is None:
            logged_seconds = time_seconds
        _check_request(time_seconds, size_bytes)
        _check_request(logged_seconds, sent_bytes or 0)
        if cache_state is None and proxy_hit is not None:
            cache_state = "hit" if proxy_hit else "miss"
        cdef int state = CACHE_STATES.index(cache_state), stored_number = _STORED.index(stored)
        cdef KeyDetails details = KeyDetails(_text(encoding), _text(vary), _text(zone), _text(host))
        cdef Batch target = self if counted or self.uncounted is None else self.uncounted
        cdef Request* request = target.add(_text(key), &details)
        request.time_us = llround(time_seconds * MICROSECONDS)
        request.logged_us = llround(logged_seconds * <double>MICROSECONDS)
        request.size_bytes, request.size_is_partial = size_bytes, size_is_partial
        request.sent_bytes = BYTES_NOT_LOGGED if sent_bytes is None else sent_bytes
        request.content_type, request.status = content_type, status
        request.cache_state, request.proxy_status = state, proxy_status_of(state)
        request.stored, request.fresh_ms = stored_number, fresh_ms
        request.duration_ms = duration_ms
        request.lesson = NO_LESSON if is_unlearned else AS_SIMULATED
        request.position = 0 if counted else self.count

    def append_eviction(self, Py_ssize_t position, uint64_t key_hash):
        note_eviction(self, position, key_hash)

    def eviction_list(self):
        return [
            (self.evictions[number].position, self.evictions[number].key_hash)
            for number in range(self.eviction_count)
        ]

    def extend(self, times_seconds, object_ids, sizes_bytes, uint16_t content_type=0):
        cdef _Column times = _Column(times_seconds, "d")
        cdef _Column ids = _Column(object_ids, "lqLQ")
        cdef _Column sizes = _Column(sizes_bytes, "lqLQ")
        cdef Request* request
        cdef Py_ssize_t position
        cdef double time_seconds
        cdef int64_t size_bytes
        if not times.view.len == ids.view.len == sizes.view.len:
            raise ValueError("times, object ids and sizes must be equally long")
        self.reserve(times.view.len // 8, 0)
        for position in range(times.view.len // 8):
            time_seconds = (<double*>times.view.buf)[position]
            size_bytes = (<int64_t*>sizes.view.buf)[position]
            _check_request(time_seconds, size_bytes)
            request = self.add(Text(<char*>ids.view.buf + 8 * position, 8), NULL)
            request.time_us = request.logged_us = llround(time_seconds * MICROSECONDS)
            request.size_bytes = size_bytes
            request.sent_bytes = BYTES_NOT_LOGGED
            request.content_type = content_type

    def clear(self):
        self.count = self.text_length = self.eviction_count = self.read_with_types = 0
        if self.uncounted is not None:
            self.uncounted.clear()

    def copy(self):
        _, arguments, state = self.__reduce__()
        twin = Batch(*arguments)
        twin.__setstate__(state)
        return twin

    def __reduce__(self):
        state = (
            (<char*>self.requests)[:self.count * sizeof(Request)],
            self.text[:self.text_length],
            (<char*>self.evictions)[:self.eviction_count * sizeof(Eviction)],
            self.uncounted.__reduce__()[2] if self.uncounted else None,
        )
        return Batch, (self.secret, self.keep_text, self.uncounted is not None), state

    def __setstate__(self, state):
        cdef bytes records, text, evictions
        records, text, evictions, uncounted = state
        self.clear()
        self.reserve(len(records) // sizeof(Request), len(text))
        self.count, self.text_length = len(records) // sizeof(Request), len(text)
        memcpy(self.requests, <const char*>records, self.count * sizeof(Request))
        memcpy(self.text, <const char*>text, self.text_length)
        if evictions:
            self.grow_evictions(len(evictions) // sizeof(Eviction))
            self.eviction_count = len(evictions) // sizeof(Eviction)
            memcpy(self.evictions, <const char*>evictions, self.eviction_count * sizeof(Eviction))
        if uncounted is not None:
            self.uncounted.__setstate__(uncounted)

    def position_at(self, int64_t time_us):
        cdef Py_ssize_t low = 0, high = self.count, middle
        while low < high:
            middle = (low + high) // 2
            if self.requests[middle].time_us < time_us:
                low = middle + 1
            else:
                high = middle
        return low

    def __getitem__(self, Py_ssize_t position):
        if not -self.count <= position < self.count:
            raise IndexError("no such request in the batch")
        cdef Request* request = &self.requests[position + self.count if position < 0 else position]
        cdef const char* key = self.text + request.text_offset
        cdef const char* encoding = key + request.key_length
        return Row(
            request.time_us,
            key[:request.key_length],
            request.size_bytes,
            None if request.sent_bytes == BYTES_NOT_LOGGED else request.sent_bytes,
            request.content_type,
            (None, True, False)[request.proxy_status],
            bool(request.size_is_partial),
            encoding[:request.encoding_length],
            (encoding + request.encoding_length)[:request.vary_length],
            request.key_hash,
            request.sample_hash,
            ("miss", "virtual_hit", "hit")[request.outcome],
            request.expires_us,
            request.status,
            CACHE_STATES[request.cache_state],
            request.duration_ms,
            request.logged_us,
            zone_of(self, request).start[:request.zone_length],
            host_of(self, request).start[:request.host_length],
            request.host_hash,
            request.zone_hash,
            request.variant_hash,
            _STORED[request.stored],
            request.fresh_ms,
            request.lesson == NO_LESSON,
            request.position,
        )

    def __iter__(self):
        return (self[position] for position in range(self.count))


cdef inline Text _text(bytes value):
    return Text(value, len(value))


cdef inline int _keep_text(
    Batch batch, Request* request, Text key, const KeyDetails* details
) except -1 nogil:
    cdef Text host = details.host
    request.host_hash = short_hash(hash_label(host))
    # A key or zone that does not fit gets no text: part of it would name another object.
    if (
        (key.length | details.encoding.length | details.vary.length) > MAX_TEXT_LENGTH
        or details.zone.length > MAX_NAME_LENGTH
    ):
        return 0
    host.length = min(host.length, <Py_ssize_t>MAX_NAME_LENGTH)
    request.text_offset = batch.text_length
    request.key_length = _store(batch, key)
    request.encoding_length = _store(batch, details.encoding)
    request.vary_length = _store(batch, details.vary)
    request.zone_length = _store(batch, details.zone)
    request.host_length = _store(batch, host)
    return 0


cdef inline uint16_t _store(Batch batch, Text text) noexcept nogil:
    if text.length:
        memcpy(batch.text + batch.text_length, text.start, text.length)
        batch.text_length += text.length
    return text.length


cdef double _max_time_seconds = MAX_TIME_SECONDS
cdef int64_t _max_size_bytes = MAX_SIZE_BYTES


cdef int _check_request(double time_seconds, int64_t size_bytes) except -1:
    if not 0 <= time_seconds <= _max_time_seconds:
        raise ValueError(f"a time must be from 0 to {MAX_TIME_SECONDS} seconds: {time_seconds}")
    if not 0 <= size_bytes <= _max_size_bytes:
        raise ValueError(f"a size must be from 0 to {MAX_SIZE_BYTES} bytes: {size_bytes}")
    return 0


cdef class _Column:
    """A borrowed array of 8-byte numbers."""

    cdef Py_buffer view

    def __cinit__(self, array, str type_codes):
        described = memoryview(array)
        if described.itemsize != 8 or described.format not in type_codes:
            raise TypeError("times must be float64; object ids and sizes must be int64")
        PyObject_GetBuffer(array, &self.view, PyBUF_C_CONTIGUOUS)

    def __dealloc__(self):
        PyBuffer_Release(&self.view)
