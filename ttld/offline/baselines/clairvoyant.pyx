"""The least that any policy could hold for a hit rate, even one that knows the future.

A hit needs its object held from the key's previous request, which costs size × gap byte-seconds
and nothing else. So the best policy buys the cheapest hits until the target is met. Sorting every
gap would take memory for each request; here they are summed into bins of nearly equal price,
and the last bin that is bought is taken pro rata. That overstates its part by 0.8% at most.
"""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from ttld.base.batch cimport Batch, Request, bytes_requested, size_after
from ttld.base.containers.key_index cimport (
    NO_ENTRY,
    KeyIndex,
    entry_at,
    find_entry,
    prefetch_slot,
)
from ttld.base.memory cimport zeroed

cdef enum:
    # A price's bin is the top of its floating-point form: 128 bins to each doubling.
    MANTISSA_BITS = 7
    # In byte-microseconds for a request or a byte. Sizes are below 2**51 and times below 2**58.
    LOWEST_EXPONENT = -51
    HIGHEST_EXPONENT = 109
    BIN_COUNT = (HIGHEST_EXPONENT - LOWEST_EXPONENT) << MANTISSA_BITS

cdef struct Seen:
    uint64_t key_hash
    int64_t time_us
    int64_t size_bytes

cdef struct Bin:
    double worth  # requests or bytes, by the content type's metric
    double byte_microseconds


cdef inline Py_ssize_t _bin_of(double price) noexcept nogil:
    cdef int64_t bits
    memcpy(&bits, &price, sizeof(bits))
    return max(0, (bits >> (52 - MANTISSA_BITS)) - ((1023 + LOWEST_EXPONENT) << MANTISSA_BITS))


@cython.final
cdef class _Prices:
    """What the possible hits of one content type cost."""

    cdef KeyIndex seen
    cdef Bin* bins
    cdef bint counts_bytes
    cdef double requested

    def __cinit__(self, bint counts_bytes):
        self.seen = KeyIndex(sizeof(Seen))
        self.bins = <Bin*>zeroed(BIN_COUNT * sizeof(Bin))
        self.counts_bytes = counts_bytes

    def __dealloc__(self):
        free(self.bins)

    cdef int add(self, const Request* request) except -1 nogil:
        cdef uint32_t number = find_entry(self.seen, request.key_hash)
        cdef bint is_first = number == NO_ENTRY
        if is_first:
            number = self.seen.insert(request.key_hash)
        cdef Seen* last = <Seen*>entry_at(self.seen, number)
        cdef int64_t size_bytes = size_after(request, 0 if is_first else last.size_bytes)
        cdef double worth = bytes_requested(request, size_bytes) if self.counts_bytes else 1
        cdef double cost
        cdef Bin* priced
        self.requested += worth
        if not is_first and worth > 0:
            cost = <double>last.size_bytes * (request.time_us - last.time_us)
            priced = &self.bins[_bin_of(cost / worth)]
            priced.worth += worth
            priced.byte_microseconds += cost
        last.time_us = request.time_us
        last.size_bytes = size_bytes
        return 0

    cdef object byte_microseconds_for(self, double hit_rate):
        cdef double wanted = hit_rate * self.requested, cost = 0
        cdef Bin priced
        if wanted == 0:
            return 0.0
        for priced in self.bins[:BIN_COUNT]:
            if priced.worth > 0 and priced.worth >= wanted:
                return cost + priced.byte_microseconds * wanted / priced.worth
            wanted -= priced.worth
            cost += priced.byte_microseconds
        return None


@cython.final
cdef class ClairvoyantBound:
    """Remembers every key of the log, in about 40 bytes."""

    cdef list types
    cdef void** type_pointers
    cdef int64_t first_us, last_us

    def __cinit__(self, content_types):
        self.types = [_Prices(content_type.metric == "byte") for content_type in content_types]
        self.type_pointers = <void**>zeroed(len(self.types) * sizeof(void*))
        for position, prices in enumerate(self.types):
            self.type_pointers[position] = <void*>prices
        self.first_us = self.last_us = -1

    def __dealloc__(self):
        free(self.type_pointers)

    def process(self, Batch batch not None):
        cdef Py_ssize_t position, type_count = len(self.types)
        cdef Request* request
        if batch.count == 0:
            return
        for position in range(batch.count):
            if batch.requests[position].content_type >= type_count:
                raise ValueError("the batch names a content type that the bound does not have")
        if self.first_us < 0:
            self.first_us = batch.requests[0].time_us
        self.last_us = batch.requests[batch.count - 1].time_us
        with nogil:
            for position in range(batch.count):
                request = &batch.requests[min(position + 16, batch.count - 1)]
                prefetch_slot(
                    (<_Prices>self.type_pointers[request.content_type]).seen, request.key_hash
                )
                request = &batch.requests[position]
                (<_Prices>self.type_pointers[request.content_type]).add(request)

    def mean_size_bytes(self, Py_ssize_t type_position, double hit_rate):
        if not 0 <= type_position < len(self.types):
            raise IndexError("no such content type")
        cost = (<_Prices>self.types[type_position]).byte_microseconds_for(hit_rate)
        if cost is None:
            return None
        return cost / (self.last_us - self.first_us) if self.last_us > self.first_us else 0.0
