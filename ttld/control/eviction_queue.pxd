cimport cython
from libc.stdint cimport int64_t, uint32_t

cdef struct Candidate:
    int64_t forgotten_us
    uint32_t sequence
    uint32_t entry


@cython.final
cdef class EvictionQueue:
    cdef Candidate* heap
    cdef size_t count
    cdef size_t capacity
    cdef Candidate horizon    # every key up to this one is in the heap
    cdef Candidate next_horizon    # and up to this one, once the scan is over
    cdef uint32_t unscanned   # entries

    cdef int push(self, Candidate candidate) except -1 nogil
    cdef Candidate pop(self) noexcept nogil
    cdef void clear(self) noexcept nogil


cdef inline bint goes_before(Candidate first, Candidate second) noexcept nogil:
    if first.forgotten_us != second.forgotten_us:
        return first.forgotten_us < second.forgotten_us
    return first.sequence < second.sequence
