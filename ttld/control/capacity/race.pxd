# The simulated cache against the LRU, one turnover at a time: until the LRU has taken in its whole
# capacity again.

from libc.stdint cimport int64_t, uint64_t

from ttld.control.learning.values cimport BYTE_RATE, OBJECT_RATE

cdef enum:
    LEAST_TURNOVER = 5000     # requests. In fewer, chance would decide

# Saved by field name. The sums are weighted, and run over the present turnover.
cdef struct Race:
    uint64_t turnovers
    uint64_t count
    double lru_taken_bytes
    double requests
    double request_bytes
    double extra_hits
    double extra_hit_bytes
    double lead
    bint is_behind


cdef inline void score(Race* race, double weight, double sent_bytes, int extra_hits) noexcept nogil:
    race.count += 1
    race.requests += weight
    race.request_bytes += weight * sent_bytes
    race.extra_hits += weight * extra_hits
    race.extra_hit_bytes += weight * sent_bytes * extra_hits


cdef inline bint end_turnover(Race* race, int64_t capacity_bytes, int maximize) noexcept nogil:
    """Returns whether one has ended."""
    if race.count < LEAST_TURNOVER or race.lru_taken_bytes < capacity_bytes:
        return False
    cdef double objects = race.extra_hits / max(race.requests, 1e-9)
    cdef double bytes_ = race.extra_hit_bytes / max(race.request_bytes, 1e-9)
    cdef double lead = (objects + bytes_) / 2
    if maximize == OBJECT_RATE or maximize == BYTE_RATE:
        lead = objects if maximize == OBJECT_RATE else bytes_
    race[0] = Race(
        race.turnovers + 1, 0, 0, 0, 0, 0, 0, lead, lead < (0 if race.is_behind else -0.01)
    )
    return True
