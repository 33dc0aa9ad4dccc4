# A flash crowd: far more requests than usual, and nearly all of them hits. A loop that learned from
# it would cut the TTL until the misses matched the crowd, and so pass the crowd on to the origin.

from libc.stdint cimport int64_t

from ttld.base.batch cimport MICROSECONDS, Request

cdef enum:
    SURGE_FACTOR = 3
    KNOWN_REQUESTS = 1000
    LEAST_EXCESS = 100
    USUAL_SECONDS = 3600      # the memory of the usual rate, so a surge that lasts becomes usual
    LONGEST_GAPS = 50         # a longer silence is not slow traffic

cdef struct Surge:
    int64_t last_us
    double usual_requests
    double usual_seconds
    double excess             # requests beyond SURGE_FACTOR times the usual rate
    double requests           # since there last was no excess
    double misses
    bint is_on
    bint was_calm             # at some request since the owner last asked


cdef inline void watch_surge(
    Surge* surge, const Request* request, bint is_hit, double target, double ttl_seconds
) noexcept nogil:
    cdef double seconds = (request.time_us - surge.last_us) * 1e-6 if surge.last_us else 0
    cdef double rate, limit, weight = 1
    surge.last_us = request.time_us
    if surge.usual_requests >= KNOWN_REQUESTS and surge.usual_seconds >= 1:
        rate = surge.usual_requests / surge.usual_seconds
        # What would move the TTL by about a sixth. In whole seconds, every second is a burst.
        limit = max(<double>LEAST_EXCESS, 0.05 * rate * ttl_seconds)
        if request.logged_us % MICROSECONDS == 0:
            limit += SURGE_FACTOR * rate
        surge.excess = min(surge.excess + 1 - SURGE_FACTOR * rate * seconds, 4 * limit)
        surge.requests += 1
        surge.misses += not is_hit
        if surge.excess <= 0:
            surge.excess = surge.requests = surge.misses = 0
            surge.was_calm = True
        surge.is_on = (surge.is_on or surge.excess >= limit) and (
            surge.misses < 0.5 * (1 - target) * surge.requests
        )
        seconds = min(seconds, max(LONGEST_GAPS / rate, 1.0))
        if surge.is_on:
            weight = min(surge.usual_seconds / USUAL_SECONDS, 1.0)
    cdef double keep = 1 - min(seconds / USUAL_SECONDS, 0.5)
    surge.usual_requests = surge.usual_requests * keep + weight
    surge.usual_seconds = surge.usual_seconds * keep + weight * seconds
