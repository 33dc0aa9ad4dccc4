cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from ttld.control.learning.classes cimport AGE_BINS, CLASSES, age_bin, bin_start_us

cdef enum:
    TICK_BITS = 6         # exposure is counted in 64 microseconds, so that its sums fit

# What came in since the last fit. Exposure is in integers, so its order makes no difference.
cdef struct NewCounts:
    int64_t ticks         # into this bin, of the stays that ended here less those that began here
    int32_t stays         # that ended here, less those that began here
    float returns

cdef struct Row:
    NewCounts new[AGE_BINS]
    float returns[AGE_BINS]
    float exposure_seconds[AGE_BINS]
    float wait_seconds[AGE_BINS]    # held for each hit, from this age on. It never falls with age


@cython.final
cdef class LifeTable:
    cdef Row* rows[CLASSES]         # NULL until a key has had the class
    cdef uint64_t requests
    cdef uint64_t fitted_requests

    cdef int add_row(self, int history_class) except -1 nogil
    cdef int fit(self, double keys) noexcept nogil


cdef inline void _mark(Row* row, int64_t age_us, int sign) noexcept nogil:
    age_us = min(age_us, bin_start_us(AGE_BINS) - 1)
    cdef int number = age_bin(age_us)
    row.new[number].stays += sign
    row.new[number].ticks += sign * ((age_us - bin_start_us(number)) >> TICK_BITS)


cdef inline void expose(Row* row, int64_t from_age_us, int64_t to_age_us) noexcept nogil:
    """A key has waited from one age to the other."""
    if from_age_us > 0:
        _mark(row, from_age_us, -1)
    _mark(row, to_age_us, 1)


cdef inline int first_bin_from(const Row* row, double wait_seconds) noexcept nogil:
    """The first bin whose wait is at least this, or AGE_BINS."""
    cdef int first = 0, left = AGE_BINS, half
    while left > 1:
        half = left >> 1
        first += half * (row.wait_seconds[first + half - 1] < wait_seconds)
        left -= half
    return first + (row.wait_seconds[first] < wait_seconds)
