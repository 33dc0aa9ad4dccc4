# The simulated cache against the LRU, one turnover at a time: until the LRU has taken in its whole
# capacity again.

from libc.stdint cimport int64_t, uint64_t

from ttld.control.learning.values cimport BYTE_RATE, OBJECT_RATE

cdef enum:
    LEAST_TURNOVER = 5000     # requests. In fewer, chance would decide

# Weighted sums over the present turnover.
cdef struct Score:
    double requests
    double request_bytes
    double extra_hits
    double extra_hit_bytes

# Saved by field name.
cdef struct Race:
    uint64_t turnovers
    uint64_t count
    double lru_taken_bytes
    double lead
    bint is_behind


cdef inline void add_score(
    Score* score, double weight, double sent_bytes, int extra_hits
) noexcept nogil:
    score.requests += weight
    score.request_bytes += weight * sent_bytes
    score.extra_hits += weight * extra_hits
    score.extra_hit_bytes += weight * sent_bytes * extra_hits


cdef inline double _lead(const Score* score, int maximize) noexcept nogil:
    cdef double objects = score.extra_hits / max(score.requests, 1e-9)
    cdef double bytes_ = score.extra_hit_bytes / max(score.request_bytes, 1e-9)
    if maximize == OBJECT_RATE or maximize == BYTE_RATE:
        return objects if maximize == OBJECT_RATE else bytes_
    return (objects + bytes_) / 2


cdef inline bint end_turnover(
    Race* race, Score* filling, Score* everyone, int64_t capacity_bytes, int maximize
) noexcept nogil:
    """Returns whether one has ended.

    A low target loses to the LRU on purpose, and a high one takes its gain from the filling types.
    Neither is a fault, so the better of the two leads counts.
    """
    if race.count < LEAST_TURNOVER or race.lru_taken_bytes < capacity_bytes:
        return False
    cdef double lead = max(_lead(filling, maximize), _lead(everyone, maximize))
    race[0] = Race(race.turnovers + 1, 0, 0, lead, lead < (0 if race.is_behind else -0.01))
    filling[0] = everyone[0] = Score(0, 0, 0, 0)
    return True
