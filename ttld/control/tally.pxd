cimport cython
from libc.stdint cimport int64_t, uint64_t

from ttld.base.batch cimport HIT, PROXY_HIT, PROXY_NOT_LOGGED, VIRTUAL_HIT, Outcome
from ttld.base.wide cimport uint128

cdef struct Hits:
    uint64_t requests
    uint64_t hits
    uint128 request_bytes
    uint128 hit_bytes

# Saved by field name.
cdef struct Outages:
    int64_t window_end_us
    uint64_t requests
    double weight
    double hit_weight
    uint64_t windows
    uint64_t windows_off_target


@cython.final
cdef class Tally:
    cdef Hits simulated
    cdef Hits proxy
    cdef uint64_t virtual_hits
    cdef Outages outages
    cdef double target

    cdef void start_window(self, int64_t now_us) noexcept nogil


cdef dict hits_by_name(Hits total, str prefix)
cdef Hits hits_from_names(counters, str prefix) except *


cdef inline void add_to_hits(Hits* total, uint64_t sent_bytes, bint hit) noexcept nogil:
    total.requests += 1
    total.hits += hit
    total.request_bytes += sent_bytes
    total.hit_bytes += sent_bytes * hit


cdef inline void count_request(
    Tally tally, Outcome outcome, int proxy_status, int64_t now_us, int64_t sent_bytes,
    double weight,
) noexcept nogil:
    cdef bint hit = outcome == HIT
    add_to_hits(&tally.simulated, sent_bytes, hit)
    tally.virtual_hits += outcome == VIRTUAL_HIT
    if proxy_status != PROXY_NOT_LOGGED:
        add_to_hits(&tally.proxy, sent_bytes, proxy_status == PROXY_HIT)
    if now_us >= tally.outages.window_end_us:
        tally.start_window(now_us)
    tally.outages.requests += 1
    tally.outages.weight += weight
    tally.outages.hit_weight += weight * hit
