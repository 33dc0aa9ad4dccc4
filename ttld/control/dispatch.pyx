"""Hands each request of a batch to its content type's cache, and follows the peak of their sum.

Types that share a space take their requests in order. With no space, by_type.pyx is faster.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint64_t

from ttld.base.batch cimport FEW_TYPES, MAX_TYPES, Batch, Request
from ttld.base.containers.key_index cimport find_entry
from ttld.base.wide cimport int_to_wide, uint128, wide_to_int
from ttld.control.by_type cimport WINDOW, ServerByType
from ttld.control.capacity.space cimport NOT_TRACKED, Place
from ttld.control.learning.record cimport IS_HELD, MAY_BE_STORED, record_at
from ttld.control.peak cimport Peak, offer_total_peak
from ttld.control.prefetching cimport prefetch_window
from ttld.control.size_ledger cimport STRETCH_REQUESTS
from ttld.control.ttl_cache cimport TtlCache

cdef enum:
    SWEEP_PERIOD = 8192       # requests; however long the batch, expired keys do not pile up
    REQUESTS_A_TYPE = 1024    # in a stretch


@cython.final
cdef class Dispatcher:
    cdef tuple owned
    cdef PyObject* caches[<int>MAX_TYPES]
    cdef Py_ssize_t count
    cdef uint128 held_bytes    # never too low
    cdef Peak peak
    cdef ServerByType by_type
    cdef public int64_t now_us

    def __cinit__(self):
        self.now_us = -1
        self.by_type = ServerByType()
        self.by_type.caches = self.caches

    def set_caches(self, tuple caches):
        if len(caches) > MAX_TYPES:
            raise ValueError("there are too many content types")
        for position, cache in enumerate(caches):
            self.caches[position] = <PyObject*><TtlCache?>cache
            (<TtlCache>cache).sample.record_sightings()
            (<TtlCache>cache).sample.is_one_of_many = len(caches) > FEW_TYPES
        self.owned, self.count = caches, len(caches)
        self.by_type.count = self.count

    @property
    def peak_bytes(self):
        """The peak so far, and the size that would be a new one."""
        return wide_to_int(self.peak.size_bytes), wide_to_int(self.peak.to_pass_bytes)

    @peak_bytes.setter
    def peak_bytes(self, pair):
        self.peak = Peak(int_to_wide(pair[0]), int_to_wide(pair[1]))

    def advance(self, int64_t now_us):
        self.now_us = now_us
        _advance(self)

    def serve(self, Batch batch not None, Py_ssize_t start, Py_ssize_t stop):
        if not 0 <= start <= stop <= batch.count:
            raise ValueError("the range is outside the batch")
        _check_types(batch, start, stop, self.count)
        if batch.uncounted is not None:
            _check_types(batch.uncounted, 0, batch.uncounted.count, self.count)
        if start == 0:
            batch.eviction_count = 0
        if not _has_space(self):
            with nogil:
                _serve_by_type(self, batch, start, stop)
        elif batch.uncounted is not None and batch.uncounted.count:
            _serve_with_uncounted(self, batch, start, stop)
        else:
            with nogil:
                _serve(self, batch, start, stop)
        if self.now_us >= 0:
            _advance(self)


cdef int _check_types(Batch batch, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t count) except -1:
    """In a pass of its own, so that a wrong batch changes nothing."""
    cdef Py_ssize_t position
    if 0 < batch.read_with_types <= count:
        return 0
    for position in range(start, stop):
        if batch.requests[position].content_type >= count:
            raise ValueError("the batch was read with another list of content types")
    return 0


cdef int _serve_with_uncounted(
    Dispatcher self, Batch batch, Py_ssize_t start, Py_ssize_t stop
) except -1:
    cdef Request* others = batch.uncounted.requests
    cdef Py_ssize_t count = batch.uncounted.count, first = 0, end, position, noted
    # Those after the last counted request go with the range that holds it.
    cdef Py_ssize_t limit = stop + (stop == batch.count and (start < stop or stop == 0))
    with nogil:
        while first < count and others[first].position < start:
            first += 1
        while first < count and others[first].position < limit:
            position, end = others[first].position, first
            _serve(self, batch, start, position)
            noted = batch.eviction_count
            while end < count and others[end].position == position:
                _serve_uncounted(self, batch, &others[end])
                end += 1
            start = min(position + 1, stop)
            _serve(self, batch, position, start)
            _spare_returned_keys(self, batch, noted, others + first, end - first)
            first = end
        _serve(self, batch, start, stop)
    return 0


cdef inline Place _place(Batch batch, Py_ssize_t position) noexcept nogil:
    """Without the keys' text nobody can purge, so evictions are not noted."""
    cdef Place place = Place(NULL, position)
    if batch.keep_text:
        place.batch = <PyObject*>batch
    return place


cdef inline int _serve_uncounted(Dispatcher self, Batch batch, Request* request) except -1 nogil:
    request.expires_us = NOT_TRACKED
    if self.now_us >= 0:
        self.held_bytes += (<TtlCache>self.caches[request.content_type]).serve_uncounted(
            request, self.now_us, _place(batch, request.position)
        )
    return 0


cdef void _spare_returned_keys(
    Dispatcher self, Batch batch, Py_ssize_t first, const Request* others, Py_ssize_t count
) noexcept nogil:
    """Evictions at one position are acted on together, after all its requests."""
    cdef Py_ssize_t position, kept = first, other
    cdef uint64_t key_hash
    cdef bint is_back
    cdef const Request* counted = &batch.requests[min(others[0].position, max(batch.count - 1, 0))]
    for position in range(first, batch.eviction_count):
        key_hash = batch.evictions[position].key_hash
        is_back = batch.count and counted.key_hash == key_hash and _is_tracked(self, counted)
        for other in range(count):
            is_back |= others[other].key_hash == key_hash and _is_tracked(self, &others[other])
        batch.evictions[kept] = batch.evictions[position]
        kept += not is_back
    batch.eviction_count = kept


cdef inline bint _is_tracked(Dispatcher self, const Request* request) noexcept nogil:
    return _is_tracked_by(<TtlCache>self.caches[request.content_type], request.key_hash)


cdef inline bint _is_tracked_by(TtlCache cache, uint64_t key_hash) noexcept nogil:
    if cache.space is None:
        return False
    cdef int flags = record_at(cache.history_index, find_entry(cache.history_index, key_hash)).flags
    return flags & (IS_HELD | MAY_BE_STORED)


cdef int _advance(Dispatcher self) except -1 nogil:
    cdef Py_ssize_t position
    for position in range(self.count):
        (<TtlCache>self.caches[position]).advance(self.now_us)
    _recount(self)
    return 0


cdef uint64_t _recount(Dispatcher self) except? 0 nogil:
    """Make `held_bytes` exact. Returns how many objects are held."""
    cdef Py_ssize_t position
    cdef uint64_t objects = 0
    self.held_bytes = 0
    for position in range(self.count):
        (<TtlCache>self.caches[position]).table.expire(self.now_us)
        self.held_bytes += (<TtlCache>self.caches[position]).table.held_bytes
        objects += (<TtlCache>self.caches[position]).table.held_objects
    return objects


cdef int _start_clock(
    Dispatcher self, Batch batch, Py_ssize_t start, Py_ssize_t stop
) except -1 nogil:
    if start < stop and self.now_us < 0:
        self.now_us = batch.requests[start].time_us
        _advance(self)
    return 0


cdef bint _has_space(Dispatcher self) noexcept nogil:
    cdef Py_ssize_t position
    for position in range(self.count):
        if (<TtlCache>self.caches[position]).space is not None:
            return True
    return False


cdef int _serve_by_type(
    Dispatcher self, Batch batch, Py_ssize_t start, Py_ssize_t stop
) except -1 nogil:
    cdef Py_ssize_t position, length, unswept = 0
    # Each type gets many requests at once, but a short stretch stays in the processor's cache.
    cdef Py_ssize_t longest = min(REQUESTS_A_TYPE * self.count, <Py_ssize_t>STRETCH_REQUESTS)
    if batch.uncounted is not None:
        for position in range(batch.uncounted.count):
            batch.uncounted.requests[position].expires_us = NOT_TRACKED
    _start_clock(self, batch, start, stop)
    while start < stop:
        length = min(stop - start, longest)
        self.by_type.serve(batch.requests + start, length, &self.now_us, &self.peak)
        start, unswept = start + length, unswept + length
        # With several types, each stretch ends in a sweep.
        if self.count == 1 and min(unswept, stop - start) >= SWEEP_PERIOD:
            unswept = 0
            _advance(self)
    return 0


cdef int _serve(Dispatcher self, Batch batch, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
    cdef Place place = _place(batch, 0)
    cdef Request* request
    cdef Py_ssize_t position
    cdef uint64_t objects
    _start_clock(self, batch, start, stop)
    for position in range(start, stop):
        request, place.position = &batch.requests[position], position
        if position % WINDOW == 0:
            prefetch_window(
                self.caches, self.count, request, min(batch.count - position, <Py_ssize_t>WINDOW)
            )
        self.now_us = max(self.now_us, request.time_us)
        self.held_bytes += (<TtlCache>self.caches[request.content_type]).serve(
            request, self.now_us, place
        )
        if self.count > 1 and self.held_bytes > self.peak.to_pass_bytes:
            objects = _recount(self)
            offer_total_peak(&self.peak, self.held_bytes, objects, self.count)
        if (position + 1) % SWEEP_PERIOD == 0:
            _advance(self)
    return 0
