"""Requests in bulk: what `logs` makes and `control` consumes."""

import os
from collections import namedtuple

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport llround
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from ttld.base.key_hash cimport KeyHashes, hash_key
from ttld.base.memory cimport resized

SECRET_BYTES = 16
PROCESS_SECRET = os.urandom(SECRET_BYTES)
MAX_SIZE_BYTES = 2**50
MAX_TIME_SECONDS = 253_402_300_800  # the year 10000

Row = namedtuple(
    "Row",
    "time_us key size_bytes sent_bytes content_type proxy_hit size_is_partial encoding vary "
    "key_hash sample_hash outcome expires_us",
)

cdef enum:
    MAX_TEXT_LENGTH = 0xFFFF

cdef Text NO_TEXT = Text("", 0)


@cython.final
cdef class Batch:
    """Requests in time order, in one C array. Key text is kept only on request, to purge."""

    def __cinit__(self, bytes secret=None, bint keep_text=False):
        self.secret = PROCESS_SECRET if secret is None else secret
        if len(self.secret) != SECRET_BYTES:
            raise ValueError(f"the secret must be {SECRET_BYTES} bytes long")
        memcpy(self.secret_words, <const char*>self.secret, sizeof(self.secret_words))
        self.keep_text = keep_text
        self.reserve(1, 1)

    def __dealloc__(self):
        free(self.requests)
        free(self.text)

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

    cdef Request* add(self, Text key, Text encoding, Text vary) except NULL nogil:
        """Append a zeroed request with its key set. The caller fills in the rest."""
        if self.count == self.capacity:
            self.reserve(1, 0)
        cdef Request* request = &self.requests[self.count]
        cdef KeyHashes hashes = hash_key(self.secret_words, key.start, key.length)
        memset(request, 0, sizeof(Request))
        request.key_hash = hashes.keyed
        request.sample_hash = hashes.sample
        # A key that does not fit gets no text: part of it would name another object.
        if self.keep_text and (key.length | encoding.length | vary.length) <= MAX_TEXT_LENGTH:
            self.reserve(0, key.length + encoding.length + vary.length)
            request.text_offset = self.text_length
            request.key_length = _store(self, key)
            request.encoding_length = _store(self, encoding)
            request.vary_length = _store(self, vary)
        self.count += 1
        return request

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
    ):
        _check_request(time_seconds, size_bytes)
        _check_request(time_seconds, sent_bytes or 0)
        cdef Request* request = self.add(
            Text(key, len(key)), Text(encoding, len(encoding)), Text(vary, len(vary))
        )
        request.time_us = llround(time_seconds * MICROSECONDS)
        request.size_bytes = size_bytes
        request.sent_bytes = BYTES_NOT_LOGGED if sent_bytes is None else sent_bytes
        request.content_type = content_type
        request.size_is_partial = size_is_partial
        if proxy_hit is not None:
            request.proxy_status = PROXY_HIT if proxy_hit else PROXY_MISS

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
            request = self.add(Text(<char*>ids.view.buf + 8 * position, 8), NO_TEXT, NO_TEXT)
            request.time_us = llround(time_seconds * MICROSECONDS)
            request.size_bytes = size_bytes
            request.sent_bytes = BYTES_NOT_LOGGED
            request.content_type = content_type

    def clear(self):
        self.count = self.text_length = 0

    def copy(self):
        cdef Batch twin = Batch(self.secret, self.keep_text)
        twin.__setstate__(self.__reduce__()[2])
        return twin

    def __reduce__(self):
        records = (<char*>self.requests)[:self.count * sizeof(Request)]
        return Batch, (self.secret, self.keep_text), (records, self.text[:self.text_length])

    def __setstate__(self, state):
        cdef bytes records, text
        records, text = state
        self.clear()
        self.reserve(len(records) // sizeof(Request), len(text))
        self.count, self.text_length = len(records) // sizeof(Request), len(text)
        memcpy(self.requests, <const char*>records, self.count * sizeof(Request))
        memcpy(self.text, <const char*>text, self.text_length)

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
        )

    def __iter__(self):
        return (self[position] for position in range(self.count))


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
