cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ttld.enforce.early_evictions cimport EarlyEvictions
from ttld.enforce.missed_purges cimport MissedPurges
from ttld.enforce.surge cimport Surge

# Fading sums.
cdef struct HitRate:
    double requests
    double hits
    double weight
    double square_weight


@cython.final
cdef class TypeMeter:
    cdef HitRate of_working_origins
    cdef HitRate of_all
    cdef Surge surge
    cdef MissedPurges of_any_key
    cdef MissedPurges of_survivors    # keys that have already outlived a purge
    cdef double keep
    cdef uint32_t unreviewed_lines
    cdef int64_t reviewed_us
    cdef readonly uint64_t requests
    cdef public bint counts_bytes
    cdef public bint is_waiting
    cdef public double target
    cdef public double ttl_seconds
    cdef public EarlyEvictions early_evictions


cdef inline void add_to_rate(HitRate* rate, double keep, double weight, bint hit) noexcept nogil:
    rate.requests = rate.requests * keep + 1
    rate.hits = rate.hits * keep + weight * hit
    rate.weight = rate.weight * keep + weight
    rate.square_weight = rate.square_weight * keep * keep + weight * weight
