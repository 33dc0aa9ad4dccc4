"""Timers for millions of entries, at four bytes each and constant cost.

Buckets are one microsecond wide near the present and 256 times wider at each further level. Most
requests only push a timer later, and that costs nothing: the entry stays in its old bucket and is
filed again when that bucket's time comes. Buckets are plain arrays, so their entries can be
prefetched, which a heap or a linked list would not allow. Entries due in the same turn are drained
in no particular order.
"""

cimport cython
from libc.stdint cimport INT64_MAX
from libc.stdlib cimport free

from ttld.base.memory cimport resized

cdef extern from *:
    int trailing_zeros "__builtin_ctzll" (uint64_t) noexcept nogil

cdef enum:
    FIRST_CAPACITY = 14


@cython.final
cdef class TimerWheel:
    def __cinit__(self):
        self.earliest_us = INT64_MAX

    def __dealloc__(self):
        self.clear()

    cdef void clear(self) noexcept nogil:
        cdef int number
        for number in range(BUCKET_COUNT):
            free(self.buckets[number].entries)
            self.buckets[number] = Bucket(NULL, 0, 0)
            self.occupied[number >> 6] = 0
        self.filed = 0

    cdef int grow(self, uint16_t number) except -1 nogil:
        cdef Bucket* bucket = &self.buckets[number]
        cdef size_t capacity = FIRST_CAPACITY + <size_t>bucket.capacity * 2
        bucket.entries = <uint32_t*>resized(bucket.entries, capacity * sizeof(uint32_t))
        bucket.capacity = capacity
        return 0

    cdef int turn(self, int64_t now_us, Drain drain, void* owner) except -1 nogil:
        """Drain every bucket that may hold an entry due at or before `now_us`."""
        if now_us < self.earliest_us or now_us < self.now_us:
            return 0
        cdef int last = bucket_of(self, now_us)
        cdef int number = _next_occupied(self, 0)
        cdef Bucket taken
        self.now_us = now_us
        while number <= last:
            taken = self.buckets[number]
            self.buckets[number] = Bucket(NULL, 0, 0)
            self.occupied[number >> 6] &= ~(<uint64_t>1 << (number & 63))
            self.filed -= taken.count
            try:
                drain(owner, number, taken.entries, taken.count)
            finally:
                free(taken.entries)
            number = _next_occupied(self, number + 1)
        self.earliest_us = _start_of(self, _next_occupied(self, 0))
        return 0


cdef inline int _next_occupied(TimerWheel wheel, int number) noexcept nogil:
    cdef uint64_t later
    while number < BUCKET_COUNT:
        later = wheel.occupied[number >> 6] >> (number & 63)
        if later:
            return number + trailing_zeros(later)
        number = (number | 63) + 1
    return BUCKET_COUNT


cdef inline int64_t _start_of(TimerWheel wheel, int number) noexcept nogil:
    if number == BUCKET_COUNT:
        return INT64_MAX
    cdef int shift = 8 * ((number - 1) >> 8)
    return ((wheel.now_us >> shift) & ~0xFF | (number - 1) & 0xFF) << shift
