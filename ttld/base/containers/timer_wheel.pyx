"""Timers for millions of entries, at four bytes each and constant cost.

Buckets are one microsecond wide near the present and 64 times wider at each further level. Most
requests only push a timer later, and that costs nothing: the entry stays in its old bucket and is
filed again when that bucket's time comes. Buckets are plain arrays, so their entries can be
prefetched, which a heap or a linked list would not allow. Entries due in the same turn are drained
in no particular order.

A wide bucket is filed again all at once, and could hold every entry. So each half a million entries
have a wheel of their own, and the wheels' clocks differ, so that their buckets come up apart.
"""

cimport cython
from libc.stdint cimport INT64_MAX
from libc.stdlib cimport free

from ttld.base.containers.pages cimport free_table, grown_table
from ttld.base.memory cimport prefetch, resized, zeroed

cdef extern from *:
    int trailing_zeros "__builtin_ctzll" (uint64_t) noexcept nogil

cdef enum:
    FIRST_CAPACITY = 14
    KEPT_CAPACITY = 128    # a drained bucket keeps an array this small for its next entries

cdef Bucket EMPTY = Bucket(NULL, 0, 0)


@cython.final
cdef class TimerWheel:
    def __cinit__(self, int entry_bits=19):
        self.entry_bits, self.earliest_us = entry_bits, INT64_MAX

    def __dealloc__(self):
        for position in range(self.wheel_count):
            _clear(&self.wheels[position])
            free(self.wheels[position].buckets)
        free(self.wheels)

    cdef int add_wheel(self) except -1 nogil:
        # Multiples of the golden ratio lie far apart at every level.
        cdef int64_t phase_us = self.wheel_count * 0x9E3779B97F4A7C15ULL >> 16
        self.wheels = <Wheel*>resized(self.wheels, (self.wheel_count + 1) * sizeof(Wheel))
        cdef Bucket* buckets = <Bucket*>zeroed(BUCKET_COUNT * sizeof(Bucket) + BUCKET_COUNT // 8)
        self.wheels[self.wheel_count] = Wheel(
            buckets, <uint64_t*>(buckets + BUCKET_COUNT), phase_us, self.now_us + phase_us,
            INT64_MAX, 0,
        )
        self.wheel_count += 1
        return 0

    cdef int make_room(self, Wheel* wheel, int number) except -1 nogil:
        """For one more entry in a bucket that is empty or full."""
        cdef Bucket* bucket = &wheel.buckets[number]
        cdef size_t capacity = FIRST_CAPACITY + <size_t>bucket.capacity * 2
        if bucket.count == bucket.capacity:
            bucket.entries = <uint32_t*>grown_table(
                bucket.entries, bucket.capacity * sizeof(uint32_t), capacity * sizeof(uint32_t)
            )
            bucket.capacity = capacity
        wheel.occupied[number >> 6] |= <uint64_t>1 << (number & 63)
        cdef int64_t start_us = start_of(wheel, number)
        wheel.earliest_us = min(wheel.earliest_us, start_us)
        self.earliest_us = min(self.earliest_us, start_us - wheel.phase_us)
        self.latest_us = max(self.latest_us, start_us - wheel.phase_us)
        return 0

    cdef uint32_t clear_fullest(self) noexcept nogil:
        """Drop one wheel's timers. Returns the first of the entries that it takes."""
        cdef uint32_t position, fullest = 0
        for position in range(self.wheel_count):
            if self.wheels[position].filed > self.wheels[fullest].filed:
                fullest = position
        self.filed -= self.wheels[fullest].filed
        _clear(&self.wheels[fullest])
        return fullest << self.entry_bits

    cdef void prefetch_due_timers(self, int64_t now_us) noexcept nogil:
        """Call ahead of `peek_due`. Both are for a lone wheel, as `prefetch_buckets` is."""
        if self.wheel_count == 1 and now_us >= self.earliest_us:
            _prefetch_up_to(self.wheels, bucket_of(self.wheels, now_us))

    cdef uint32_t peek_due(self, int64_t now_us, uint32_t* entries) noexcept nogil:
        """Copy up to DRAINED_AT_ONCE entries that `turn` would drain. Returns how many."""
        if self.wheel_count != 1 or now_us < self.earliest_us:
            return 0
        cdef int last = bucket_of(self.wheels, now_us), number = _next_occupied(self.wheels, 0)
        cdef uint32_t position, count = 0
        while number <= last:
            for position in range(min(self.wheels.buckets[number].count, DRAINED_AT_ONCE - count)):
                entries[count] = self.wheels.buckets[number].entries[position]
                count += 1
            number = _next_occupied(self.wheels, number + 1)
        return count

    cdef int turn(self, int64_t now_us, Drain drain, void* owner) except -1 nogil:
        """Drain every bucket that may hold an entry due at or before `now_us`."""
        cdef int64_t earliest_us = INT64_MAX
        cdef uint32_t position
        cdef Wheel* wheel
        self.now_us = max(self.now_us, now_us)
        if now_us < self.earliest_us:
            return 0
        for position in range(self.wheel_count):
            wheel = &self.wheels[position]
            if now_us + wheel.phase_us >= max(wheel.earliest_us, wheel.now_us):
                _turn(self, wheel, now_us + wheel.phase_us, drain, owner)
            earliest_us = min(earliest_us, wheel.earliest_us - wheel.phase_us)
        self.earliest_us = earliest_us
        return 0


cdef inline int _turn(
    TimerWheel timers, Wheel* wheel, int64_t now_us, Drain drain, void* owner
) except -1 nogil:
    """Small buckets are drained together, so that their entries' cache misses overlap."""
    cdef int last = bucket_of(wheel, now_us)
    cdef int number = _next_occupied(wheel, 0)
    cdef Timer gathered[DRAINED_AT_ONCE]
    cdef uint32_t position, count = 0
    cdef Bucket taken
    wheel.now_us = now_us
    _prefetch_up_to(wheel, last)
    while number <= last:
        taken = wheel.buckets[number]
        wheel.buckets[number] = EMPTY
        wheel.occupied[number >> 6] &= ~(<uint64_t>1 << (number & 63))
        wheel.filed -= taken.count
        timers.filed -= taken.count
        try:
            for position in range(taken.count):
                gathered[count] = Timer(taken.entries[position], number)
                count += 1
                if count == DRAINED_AT_ONCE:
                    drain(owner, gathered, count)
                    count = 0
        finally:
            if taken.capacity <= KEPT_CAPACITY and not wheel.buckets[number].capacity:
                wheel.buckets[number] = Bucket(taken.entries, 0, taken.capacity)
            else:
                free_table(taken.entries, taken.capacity * sizeof(uint32_t))
        number = _next_occupied(wheel, number + 1)
    drain(owner, gathered, count)
    number = _next_occupied(wheel, 0)
    wheel.earliest_us = INT64_MAX if number == BUCKET_COUNT else start_of(wheel, number)
    return 0


cdef inline void _prefetch_up_to(const Wheel* wheel, int last) noexcept nogil:
    cdef int number = _next_occupied(wheel, 0)
    while number <= last:
        prefetch(wheel.buckets[number].entries)
        prefetch(wheel.buckets[number].entries + wheel.buckets[number].count - 1)
        number = _next_occupied(wheel, number + 1)


cdef void _clear(Wheel* wheel) noexcept nogil:
    cdef int number
    for number in range(BUCKET_COUNT):
        free_table(wheel.buckets[number].entries, wheel.buckets[number].capacity * sizeof(uint32_t))
        wheel.buckets[number] = EMPTY
        wheel.occupied[number >> 6] = 0
    wheel.filed = 0


cdef inline int _next_occupied(const Wheel* wheel, int number) noexcept nogil:
    cdef uint64_t later
    while number < BUCKET_COUNT:
        later = wheel.occupied[number >> 6] >> (number & 63)
        if later:
            return number + trailing_zeros(later)
        number = (number | 63) + 1
    return BUCKET_COUNT
