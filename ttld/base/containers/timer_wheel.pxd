cimport cython
from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t, uintptr_t

from ttld.base.branch_hints cimport is_likely
from ttld.base.memory cimport prefetch

cdef extern from *:
    int leading_zeros "__builtin_clzll" (uint64_t) noexcept nogil

cdef enum:
    NO_BUCKET = 0
    LEVEL_BITS = 6
    LEVEL_BUCKETS = 1 << LEVEL_BITS
    BUCKET_COUNT = 12 * LEVEL_BUCKETS    # NO_BUCKET, and the 11 levels of a 63-bit time
    DRAINED_AT_ONCE = 128
    TAILS = 8

cdef struct Bucket:
    uint32_t* entries
    uint32_t count
    uint32_t capacity

cdef struct Timer:
    uint32_t entry
    uint16_t bucket

# Called with up to DRAINED_AT_ONCE timers whose bucket's time has come. Pass over an entry whose
# own note of its bucket differs: it has moved. For the others, set that note to NO_BUCKET, then
# fire those that are due and `schedule` the rest again.
ctypedef int (*Drain)(void* owner, const Timer* timers, uint32_t count) except -1 nogil


cdef struct Wheel:
    Bucket* buckets
    uint64_t* occupied          # a bit for each bucket
    int64_t phase_us            # how far its clock is ahead. The next two times are on that clock
    int64_t now_us
    int64_t earliest_us
    uint64_t filed


@cython.final
cdef class TimerWheel:
    cdef Wheel* wheels
    cdef uint32_t wheel_count
    cdef int entry_bits         # a wheel takes 2 ** entry_bits consecutive entries
    cdef int64_t now_us
    cdef int64_t earliest_us    # nothing is due before this
    cdef int64_t latest_us      # no bucket in use starts after this
    cdef uint64_t filed         # entries in all buckets, those that have moved or gone included
    # Where some buckets last grew. They are only prefetched, and may be gone.
    cdef uintptr_t tails[TAILS]

    cdef int add_wheel(self) except -1 nogil
    cdef int make_room(self, Wheel* wheel, int number) except -1 nogil
    cdef uint32_t clear_fullest(self) noexcept nogil
    cdef void prefetch_due_timers(self, int64_t now_us) noexcept nogil
    cdef uint32_t peek_due(self, int64_t now_us, uint32_t* entries) noexcept nogil
    cdef int turn(self, int64_t now_us, Drain drain, void* owner) except -1 nogil


cdef inline uint16_t bucket_of(const Wheel* wheel, int64_t due_us) noexcept nogil:
    """The highest level in which the time differs from now, and its digit. Later is higher."""
    due_us = max(due_us, wheel.now_us)
    cdef uint32_t top_bit = 63 ^ leading_zeros(<uint64_t>(due_us ^ wheel.now_us) | 1)
    cdef uint32_t level = top_bit // <uint32_t>LEVEL_BITS
    return 1 + level * LEVEL_BUCKETS + (due_us >> LEVEL_BITS * level & LEVEL_BUCKETS - 1)


cdef inline int64_t start_of(const Wheel* wheel, uint32_t number) noexcept nogil:
    cdef uint32_t shift = LEVEL_BITS * ((number - 1) >> LEVEL_BITS)
    cdef int64_t digits = LEVEL_BUCKETS - 1
    return (wheel.now_us >> shift & ~digits | number - 1 & digits) << shift


cdef inline bint is_drained_by(
    TimerWheel timers, uint32_t entry, uint16_t bucket, int64_t due_us
) noexcept nogil:
    """For an entry that lies in `bucket`: whether `schedule` would have nothing to do."""
    if is_likely(timers.latest_us <= due_us):
        return True
    cdef const Wheel* wheel = &timers.wheels[entry >> timers.entry_bits]
    return start_of(wheel, bucket) - wheel.phase_us <= due_us


cdef inline int schedule(
    TimerWheel timers, uint32_t entry, int64_t due_us, uint16_t* noted_bucket
) except -1 nogil:
    """Have the entry drained at `due_us` or before. `noted_bucket` is a field of the entry."""
    while entry >> timers.entry_bits >= timers.wheel_count:
        timers.add_wheel()
    cdef Wheel* wheel = &timers.wheels[entry >> timers.entry_bits]
    cdef uint16_t number = bucket_of(wheel, due_us + wheel.phase_us)
    cdef Bucket* bucket = &wheel.buckets[number]
    if noted_bucket[0] != NO_BUCKET and noted_bucket[0] <= number:
        return 0
    if bucket.count == 0 or bucket.count == bucket.capacity:
        timers.make_room(wheel, number)
    bucket.entries[bucket.count] = entry
    timers.tails[number % TAILS] = <uintptr_t>&bucket.entries[bucket.count]
    bucket.count += 1
    wheel.filed += 1
    timers.filed += 1
    noted_bucket[0] = number
    return 0


cdef inline void prefetch_buckets(TimerWheel timers) noexcept nogil:
    """Fetch a lone wheel's levels that are in use. Several wheels are busy enough to stay near."""
    cdef int level, line
    for line in range(TAILS):
        prefetch(<void*>timers.tails[line])
        prefetch(<void*>(timers.tails[line] + 64))
    for level in range(BUCKET_COUNT // 64 if timers.wheel_count == 1 else 0):
        if timers.wheels.occupied[level]:
            for line in range(16):
                prefetch(&timers.wheels.buckets[64 * level + 4 * line])
