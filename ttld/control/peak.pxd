# The most bytes held at once.
#
# Expired objects are swept in bulk, so a running sum is only an upper bound. It is made exact when
# it passes the peak. In a large cache that would be at nearly every request while it grows, so
# there a new peak must be a thousandth higher.

from libc.stdint cimport uint64_t

from ttld.base.wide cimport uint128

cdef enum:
    EXACT_UP_TO_OBJECTS = 50000
    EXACT_UP_TO_TYPES = 16

cdef struct Peak:
    uint128 size_bytes
    uint128 to_pass_bytes


cdef inline void offer_peak(Peak* peak, uint128 exact_bytes, bint is_large) noexcept nogil:
    if exact_bytes > peak.to_pass_bytes:
        peak.size_bytes = exact_bytes
        peak.to_pass_bytes = exact_bytes + (exact_bytes >> 10 if is_large else 0)


cdef inline void offer_total_peak(
    Peak* peak, uint128 exact_bytes, uint64_t objects, Py_ssize_t types
) noexcept nogil:
    offer_peak(peak, exact_bytes, objects > EXACT_UP_TO_OBJECTS or types > EXACT_UP_TO_TYPES)
