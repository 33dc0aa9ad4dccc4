cimport cython
from libc.stdint cimport int64_t, uint64_t

from ttld.base.containers.key_index cimport KeyIndex
from ttld.control.ttl_loop cimport Grant

cdef enum:
    BIN_COUNT = 200    # four to a doubling, from a microsecond to beyond any TTL
    REVIEW_PERIOD = 128    # requests between two calls of `fade`
    LEAST_EVIDENCE = 1000  # requests, before the histogram is believed

cdef struct Sighting:
    uint64_t key_hash
    int64_t time_us
    double draw             # from 0 to 1, by the key's fixed-seed hash
    double rank_weight      # the key is in the sample while draw < kept_rank * this
    double weight
    Grant grant
    double ttl_seconds

cdef struct SampledKey:
    uint64_t key_hash
    int64_t last_us
    int64_t fetched_us          # the last miss of a cache whose TTL is `max_ttl`
    float last_gap_seconds
    float rank                  # the key is in the sample while this is below `kept_rank`

# Saved by field name. Weights are requests, or bytes under a byte target.
cdef struct SampleState:
    double kept_rank
    double counted_rank         # lags `kept_rank` upwards, until the added keys have a history
    int64_t widened_us
    double requests
    double weight
    double miss_weight
    double miss_variance
    double quick_weight
    double quick_miss_weight
    double new_weight           # since the last `fade`
    double new_miss_weight


@cython.final
cdef class GapSample:
    cdef KeyIndex keys
    cdef SampleState state
    cdef int sighting_count
    cdef int64_t max_ttl_us
    cdef bint counts_bytes
    cdef bint slides
    cdef bint is_one_of_many
    cdef Sighting sightings[REVIEW_PERIOD]
    cdef double gaps[BIN_COUNT]           # what d-TTL would need to make each request a hit
    cdef double needed_ttls[BIN_COUNT]    # what this policy would need

    cdef int record_sightings(self) except -1 nogil
    cdef int fade(self, double requests, double mean_bytes, int64_t now_us) except -1 nogil
    cdef double ceiling(self) noexcept nogil
    cdef double quick_ceiling(self) noexcept nogil
    cdef double ceiling_error(self) noexcept nogil
    cdef double share_of_gaps_over(self, double seconds) noexcept nogil
    cdef double slope_at(self, double ttl_seconds) noexcept nogil
    cdef double ttl_that_loses(self, double hit_rate) noexcept nogil


cdef inline bint weigh(GapSample sample, Sighting sighting) noexcept nogil:
    """Call for every request. Returns whether its key is in the sample."""
    sample.state.new_weight += sighting.weight
    return sighting.draw < sample.state.kept_rank * sighting.rank_weight


cdef inline void sight(GapSample sample, Sighting sighting) noexcept nogil:
    """Note a sampled request. They are looked up later, together, with prefetching."""
    sample.sightings[sample.sighting_count] = sighting
    sample.sighting_count += 1
