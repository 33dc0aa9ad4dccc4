# How each request of a stretch changed the sum of all caches.
#
# Content types are served one after the other, but the peak of their sum follows the requests'
# own order. So each change is booked on its request, and each expiry on the first request at or
# after it. Adding them up afterwards gives the exact sum at every request.

from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t

from ttld.base.wide cimport uint128

cdef enum:
    STRETCH_REQUESTS = 16384
    OBJECT_BITS = 40

cdef struct Ledger:
    uint32_t position     # of the request that is being served
    uint32_t moments      # different times in the stretch
    int64_t times_us[<int>STRETCH_REQUESTS]
    uint16_t first_positions[<int>STRETCH_REQUESTS + 1]    # for each of those times
    uint128 changes[<int>STRETCH_REQUESTS]


cdef inline uint128 amount(uint128 size_bytes, uint64_t objects) noexcept nogil:
    """Both in one number, which can be added and subtracted."""
    return size_bytes << OBJECT_BITS | objects


cdef inline void book_expiry(Ledger* ledger, int64_t expires_us, uint128 gone) noexcept nogil:
    """`expires_us` must not be after the stretch's last request."""
    cdef uint32_t first = 0, count = ledger.moments, half
    while count > 1:
        half = count >> 1
        first += half * (ledger.times_us[first + half - 1] < expires_us)
        count -= half
    ledger.changes[ledger.first_positions[first]] -= gone
