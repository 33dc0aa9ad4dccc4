# How ages, histories and sizes are grouped.

from libc.stdint cimport int64_t, uint8_t, uint64_t

from ttld.base.containers.timer_wheel cimport leading_zeros

cdef enum:
    AGE_BINS = 72         # two an octave, from about a millisecond to over a year
    OCTAVES = 32          # of a mean gap or a freshness, from about a millisecond to 25 days
    SIZE_BINS = 112       # two an octave

    # A family is the classes with the same number of requests: 1, 2, 3-4, 5-8, 9-16, 17-32, more.
    # One more family has the objects that expire soon, whatever their history.
    EXPIRING_FAMILY = 7
    FAMILIES = 8
    CLASSES = 256         # family * OCTAVES + octave
    FIRST_TIME_CLASS = 0
    NO_CLASS = 1          # the proxy did not store it, so its return says nothing
    MOST_REQUESTS = 33


cdef inline int octave_of(uint64_t number) noexcept nogil:
    return 63 - leading_zeros(number | 1)


cdef inline int _half_octave_of(uint64_t number) noexcept nogil:
    """For a number of at least 2. The halves meet at one and a half times a power of two."""
    cdef int octave = octave_of(number)
    return 2 * octave + ((number >> (octave - 1)) & 1)


cdef inline int64_t _half_octave_start(int half_octave) noexcept nogil:
    return <int64_t>(2 + (half_octave & 1)) << ((half_octave >> 1) - 1)


cdef inline int age_bin(int64_t age_us) noexcept nogil:
    return min(_half_octave_of(max(age_us, 768)) - 19, AGE_BINS - 1)


cdef inline int64_t bin_start_us(int number) noexcept nogil:
    return _half_octave_start(number + 19) if number else 0


cdef inline int64_t bin_width_us(int number) noexcept nogil:
    return bin_start_us(number + 1) - bin_start_us(number)


cdef inline int size_bin(int64_t size_bytes) noexcept nogil:
    return min(_half_octave_of(max(size_bytes, 2)), SIZE_BINS - 1)


cdef inline int64_t middle_size_bytes(int number) noexcept nogil:
    return (_half_octave_start(number) + _half_octave_start(number + 1)) // 2


cdef inline int _time_octave(double microseconds) noexcept nogil:
    return min(max(octave_of(<uint64_t>microseconds) - 9, 0), OCTAVES - 1)


cdef inline int64_t octave_end_us(int history_class) noexcept nogil:
    return <int64_t>1024 << (history_class % OCTAVES)


cdef inline uint8_t class_of(int requests, double mean_gap_us) noexcept nogil:
    if requests < 2:
        return FIRST_TIME_CLASS
    return (octave_of(requests - 1) + 1) * OCTAVES + _time_octave(mean_gap_us)


cdef inline uint8_t expiring_class(double fresh_us) noexcept nogil:
    return EXPIRING_FAMILY * OCTAVES + _time_octave(fresh_us)
