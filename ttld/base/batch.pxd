cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef extern from *:
    const int64_t NEVER_US "((int64_t)1 << 59)"  # an `expires_us` that no clock reaches

cdef enum:
    MICROSECONDS = 1000000
    BYTES_NOT_LOGGED = -1
    MAX_TYPES = 256          # content types
    FEW_TYPES = 16           # the state of more than these does not fit the processor's caches
    LONGEST_MS = 0x7FFFFFFF  # 24 days. A `duration_ms` or `fresh_ms` this long means "or longer"

cdef enum ProxyStatus:
    PROXY_NOT_LOGGED = 0
    PROXY_HIT = 1
    PROXY_MISS = 2

# What the proxy's cache did, in nginx's words. `proxy_status_of` says which of them are hits.
cdef enum CacheState:
    CACHE_NOT_LOGGED
    CACHE_HIT
    CACHE_MISS
    CACHE_EXPIRED      # the copy was too old, and the origin sent a new one
    CACHE_REVALIDATED  # the copy was too old, and the origin answered 304
    CACHE_STALE        # an old copy was served
    CACHE_UPDATING     # an old copy was served while another request refreshed it
    CACHE_BYPASS       # the cache was not looked in, but may have stored the response
    CACHE_PASS         # the cache had no part in it

cdef enum Stored:
    STORED_NOT_LOGGED
    STORED
    NOT_STORED

cdef enum Outcome:
    MISS = 0
    VIRTUAL_HIT = 1
    HIT = 2

# What a request teaches its loop. It is counted in any case.
cdef enum Lesson:
    AS_SIMULATED
    NO_LESSON
    HIT_BEFORE_PURGE   # the proxy served it from a copy that was purged before the line came

# 96 bytes with no padding. What every policy reads lies in the first 64.
cdef struct Request:
    int64_t time_us           # at the watermark: it never goes back, and is never negative
    int64_t size_bytes        # the object's size, at most 2**50; 0 if this line does not tell
    int64_t sent_bytes        # at most 2**50, or BYTES_NOT_LOGGED
    int64_t expires_us        # set by the controller: when the simulated cache lets the object go
    uint64_t key_hash         # of the key and its zone, keyed by the batch's secret
    uint32_t sample_hash      # the same in every process, to choose a sample of keys
    uint16_t content_type     # position in the config's list
    uint16_t status           # the HTTP status; 200 if the line has none
    uint8_t proxy_status      # a ProxyStatus
    uint8_t cache_state       # a CacheState
    uint8_t stored            # a Stored
    uint8_t size_is_partial   # a 206 with no total: the object is at least `size_bytes`
    uint8_t lesson            # a Lesson, set by the enforcer
    uint8_t outcome           # set by the controller
    uint16_t variant_hash     # of Accept-Encoding if the response varies by it, or else 0
    uint32_t fresh_ms         # how much longer the response is fresh, at least 1; 0 if not told
    uint32_t zone_hash        # 0 for none
    int64_t logged_us         # the line's own time, before the watermark and the offset
    uint32_t duration_ms      # how long the request took; 0 if not told
    uint32_t position         # in `Batch.uncounted`: how many counted requests came before it
    # The rest is 0 unless the batch keeps text.
    uint32_t host_hash        # 0 for none
    uint32_t text_offset      # key, encoding, vary, zone and host lie end to end in `Batch.text`
    uint16_t key_length
    uint16_t encoding_length
    uint16_t vary_length
    uint8_t zone_length
    uint8_t host_length

cdef struct Text:
    const char* start
    Py_ssize_t length

# The texts that a request may have beside its key. An absent one has length 0.
cdef struct KeyDetails:
    Text encoding
    Text vary
    Text zone
    Text host

cdef struct Eviction:
    uint64_t key_hash
    Py_ssize_t position       # of the request that caused it


@cython.final
cdef class Batch:
    cdef Request* requests
    cdef Py_ssize_t count
    cdef Py_ssize_t capacity
    cdef char* text
    cdef Py_ssize_t text_length
    cdef Py_ssize_t text_capacity
    cdef Eviction* evictions
    cdef Py_ssize_t eviction_count
    cdef Py_ssize_t eviction_capacity
    cdef uint64_t secret_words[2]
    cdef readonly bytes secret
    cdef readonly bint keep_text
    # Every `content_type` is below this. Any new request sets it back to 0, for not known.
    cdef public Py_ssize_t read_with_types
    # Requests that were skipped for their status or as a bypass. Its own `uncounted` is None.
    cdef readonly Batch uncounted

    cdef Request* add(self, Text key, const KeyDetails* details) except NULL nogil
    cdef Request* add_copy(self, Batch source, const Request* request) except NULL nogil
    cdef int reserve(self, Py_ssize_t requests, Py_ssize_t text_bytes) except -1 nogil
    cdef int grow_evictions(self, Py_ssize_t wanted) except -1 nogil


cdef inline int note_eviction(Batch batch, Py_ssize_t position, uint64_t key_hash) except -1 nogil:
    if batch.eviction_count == batch.eviction_capacity:
        batch.grow_evictions(2 * batch.eviction_count + 64)
    batch.evictions[batch.eviction_count].key_hash = key_hash
    batch.evictions[batch.eviction_count].position = position
    batch.eviction_count += 1
    return 0


cdef inline ProxyStatus proxy_status_of(int cache_state) noexcept nogil:
    """A hit is a response that waited for no origin."""
    if cache_state == CACHE_HIT or cache_state == CACHE_STALE or cache_state == CACHE_UPDATING:
        return PROXY_HIT
    return PROXY_NOT_LOGGED if cache_state == CACHE_NOT_LOGGED else PROXY_MISS


cdef inline Text key_of(Batch batch, const Request* request) noexcept nogil:
    return Text(batch.text + request.text_offset, request.key_length)


cdef inline Text zone_of(Batch batch, const Request* request) noexcept nogil:
    cdef Py_ssize_t skipped = request.key_length + request.encoding_length + request.vary_length
    return Text(batch.text + request.text_offset + skipped, request.zone_length)


cdef inline Text host_of(Batch batch, const Request* request) noexcept nogil:
    return Text(zone_of(batch, request).start + request.zone_length, request.host_length)


cdef inline void drop_text(Request* request) noexcept nogil:
    """For a request that moves to another batch without its text."""
    request.text_offset = request.key_length = request.encoding_length = request.vary_length = 0
    request.zone_length = request.host_length = 0


cdef inline int64_t size_after(const Request* request, int64_t known_bytes) noexcept nogil:
    """The object's size from this request on, given the size known before it (0 for none)."""
    if request.size_bytes == 0 or (request.size_is_partial and request.size_bytes < known_bytes):
        return known_bytes
    return request.size_bytes


cdef inline int64_t bytes_requested(const Request* request, int64_t size_bytes) noexcept nogil:
    return size_bytes if request.sent_bytes == BYTES_NOT_LOGGED else request.sent_bytes
