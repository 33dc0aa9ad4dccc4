cimport cython
from libc.stdint cimport int64_t, uint64_t

cdef enum:
    MAX_KINDS = 16
    CHUNK_REQUESTS = 8192
    RECENT_REQUESTS = 262144

cdef struct Drawn:
    int64_t time_us
    int64_t object_id
    int64_t size_bytes
    int64_t kind

cdef struct Kind:
    double share_up_to
    double median_size_bytes
    double size_exponent

cdef struct Zipf:
    double objects
    double exponent
    double lowest_area
    double highest_area
    double sure_distance


@cython.final
cdef class RequestSource:
    cdef Drawn drawn[CHUNK_REQUESTS]
    cdef readonly Py_ssize_t count

    cdef uint64_t random_state
    cdef Zipf zipf
    cdef Kind kinds[MAX_KINDS]
    cdef int kind_count
    cdef int64_t next_new_object

    cdef double request_rate, one_hit_share, burst_share, burst_seconds
    cdef double day_amplitude, day_seconds, day_offset_seconds
    cdef double crowd_gap_seconds, crowd_first_rate, crowd_seconds

    cdef int64_t start_us
    cdef double clock_seconds        # since the start; the time of the next request
    cdef double rates_until_seconds
    cdef double usual_rate, crowd_rate
    cdef double crowd_start_seconds, next_crowd_seconds
    cdef int64_t first_crowd_object

    cdef int64_t recent[RECENT_REQUESTS]
    cdef int64_t recent_count
