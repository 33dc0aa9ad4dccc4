cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef enum:
    MICROSECONDS = 1000000
    BYTES_NOT_LOGGED = -1

cdef enum ProxyStatus:
    PROXY_NOT_LOGGED = 0
    PROXY_HIT = 1
    PROXY_MISS = 2

cdef enum Outcome:
    MISS = 0
    VIRTUAL_HIT = 1
    HIT = 2

cdef struct Request:
    # From the log.
    int64_t time_us           # at the watermark: it never goes back, and is never negative
    int64_t size_bytes        # the object's size, at most 2**50; 0 if this line does not tell
    int64_t sent_bytes        # at most 2**50, or BYTES_NOT_LOGGED
    uint16_t content_type     # position in the config's list
    uint8_t proxy_status
    uint8_t size_is_partial   # a 206 with no total: the object is at least `size_bytes`
    # Set by `Batch.add`.
    uint32_t sample_hash      # the same in every process, to choose a sample of keys
    uint64_t key_hash         # keyed by the batch's secret
    uint32_t text_offset      # key, encoding and vary lie end to end in `Batch.text`
    uint16_t key_length
    uint16_t encoding_length
    uint16_t vary_length
    # Set by the controller.
    uint8_t outcome
    int64_t expires_us        # when the simulated cache lets the object go

cdef struct Text:
    const char* start
    Py_ssize_t length


@cython.final
cdef class Batch:
    cdef Request* requests
    cdef Py_ssize_t count
    cdef Py_ssize_t capacity
    cdef char* text
    cdef Py_ssize_t text_length
    cdef Py_ssize_t text_capacity
    cdef uint64_t secret_words[2]
    cdef readonly bytes secret
    cdef readonly bint keep_text

    cdef Request* add(self, Text key, Text encoding, Text vary) except NULL nogil
    cdef int reserve(self, Py_ssize_t requests, Py_ssize_t text_bytes) except -1 nogil


cdef inline int64_t size_after(const Request* request, int64_t known_bytes) noexcept nogil:
    """The object's size from this request on, given the size known before it (0 for none)."""
    if request.size_bytes == 0 or (request.size_is_partial and request.size_bytes < known_bytes):
        return known_bytes
    return request.size_bytes


cdef inline int64_t bytes_requested(const Request* request, int64_t size_bytes) noexcept nogil:
    return size_bytes if request.sent_bytes == BYTES_NOT_LOGGED else request.sent_bytes
