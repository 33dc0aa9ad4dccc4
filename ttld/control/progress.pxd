cimport cython

from ttld.control.gap_sample cimport GapSample
from ttld.control.ttl_loop cimport TtlLoop

cdef enum Status:
    WARMING = 0
    TRACKING = 1
    OFF_TARGET = 2
    OVER_BUDGET = 3
    INFEASIBLE = 4

# Sums over the last few thousand requests, or the last TTL if that is longer. Saved by field name.
cdef struct Recent:
    double requests
    double hits
    double request_bytes
    double hit_bytes
    double learned_hit_weight   # the hits that the loop learns from, in the target's unit
    double added_byte_seconds

# Saved by field name.
cdef struct ProgressState:
    int status
    bint has_settled            # the target was reached once
    bint start_is_over
    bint started_from_histogram
    double doubting_requests    # in a row, that spoke for another status
    double added_byte_seconds   # this and the next fade slowly, as a size target is an average
    double allowed_byte_seconds
    double added_before


@cython.final
cdef class Progress:
    cdef Recent recent
    cdef ProgressState state

    cdef void judge(
        self, TtlLoop loop, GapSample sample, double requests, double age_seconds
    ) noexcept nogil
    cdef void fade_without_loop(self, double requests, double all_requests) noexcept nogil
    cdef double proxy_agreement(self, TtlLoop loop) noexcept nogil
