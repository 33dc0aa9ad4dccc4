"""Draws a workload's requests in time order, in constant memory.

Nothing is stored for an object: its kind and size are functions of its number. The catalogue's
objects are numbered by rank, from 1. One-hit and flash-crowd objects count up from a number
beyond any catalogue, which depends on the seed, so that two seeds share only the catalogue.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, exp, expm1, fabs, floor, log, log1p, pow, sin

from ttld.base.batch cimport MICROSECONDS

cdef enum:
    CROWD_OBJECTS = 20

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL  # 2**64 over the golden ratio
cdef double TWO_TO_MINUS_53 = 1.0 / 9007199254740992.0


cdef inline uint64_t scramble(uint64_t word) noexcept nogil:
    """The output function of SplitMix64 (Steele, Lea and Flood)."""
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)


cdef inline double uniform(RequestSource source) noexcept nogil:
    source.random_state += GOLDEN
    return <int64_t>(scramble(source.random_state) >> 11) * TWO_TO_MINUS_53


cdef inline double exponential(RequestSource source) noexcept nogil:
    return -log(1 - uniform(source))


cdef inline double area_up_to(const Zipf* zipf, double rank) noexcept nogil:
    """The integral of x^-exponent from 1 to `rank`."""
    cdef double power = 1 - zipf.exponent
    return log(rank) if fabs(power) < 1e-12 else expm1(power * log(rank)) / power


cdef inline double rank_at_area(const Zipf* zipf, double area) noexcept nogil:
    cdef double power = 1 - zipf.exponent
    if fabs(power) > 1e-3:  # faster, but it loses digits near an exponent of 1
        return pow(max(1 + power * area, 0.0), 1 / power)
    return exp(area if fabs(power) < 1e-12 else log1p(power * area) / power)


cdef Zipf make_zipf(double objects, double exponent) noexcept:
    cdef Zipf zipf = Zipf(objects, exponent, 0, 0, 0)
    zipf.lowest_area = area_up_to(&zipf, 1.5) - 1
    zipf.highest_area = area_up_to(&zipf, objects + 0.5)
    zipf.sure_distance = 2 - rank_at_area(&zipf, area_up_to(&zipf, 2.5) - pow(2, -exponent))
    return zipf


cdef inline int64_t draw_rank(RequestSource source) noexcept nogil:
    """Hörmann and Derflinger's rejection-inversion: exact, and with no table."""
    cdef const Zipf* zipf = &source.zipf
    cdef double area, point, rank
    while True:
        area = zipf.lowest_area + uniform(source) * (zipf.highest_area - zipf.lowest_area)
        point = rank_at_area(zipf, area)
        rank = min(max(floor(point + 0.5), 1.0), zipf.objects)
        if rank - point <= zipf.sure_distance:
            return <int64_t>rank
        if area >= area_up_to(zipf, rank + 0.5) - pow(rank, -zipf.exponent):
            return <int64_t>rank


cdef inline int64_t draw_object(RequestSource source) noexcept nogil:
    cdef int64_t object_id, back
    if source.crowd_rate and (
        uniform(source) * (source.usual_rate + source.crowd_rate) < source.crowd_rate
    ):
        return source.first_crowd_object + <int64_t>(CROWD_OBJECTS * uniform(source) ** 2)
    if uniform(source) < source.one_hit_share:
        source.next_new_object += 1
        return source.next_new_object - 1
    if uniform(source) < source.burst_share and source.recent_count:
        back = <int64_t>(exponential(source) * source.burst_seconds * source.usual_rate)
        back %= min(source.recent_count, <int64_t>RECENT_REQUESTS)
        object_id = source.recent[(source.recent_count - 1 - back) % RECENT_REQUESTS]
    else:
        object_id = draw_rank(source)
    source.recent[source.recent_count % RECENT_REQUESTS] = object_id
    source.recent_count += 1
    return object_id


cdef inline void describe_object(RequestSource source, Drawn* request) noexcept nogil:
    # Steps of the golden ratio deal the hottest ranks out evenly, which a hash would not.
    cdef uint64_t object_id = request.object_id
    cdef double place = <int64_t>((object_id - 1) * GOLDEN >> 11) * TWO_TO_MINUS_53
    cdef int position
    request.kind = 0
    for position in range(source.kind_count - 1):
        request.kind += place >= source.kinds[position].share_up_to
    cdef const Kind* kind = &source.kinds[request.kind]
    # Twenty bits end the tail at one object in a million.
    cdef double quantile = (<int64_t>(scramble(object_id * GOLDEN) >> 44) + 0.5) / (1 << 20)
    cdef double size = kind.median_size_bytes * pow(quantile / (1 - quantile), kind.size_exponent)
    request.size_bytes = <int64_t>min(max(size + 0.5, 1.0), 1e15)


cdef void update_rates(RequestSource source) noexcept nogil:
    """Set the rates for the next stretch of time, which is short enough to hold them constant."""
    cdef double now = source.clock_seconds
    cdef double stretch = source.day_seconds / 1440
    if now >= source.next_crowd_seconds:
        source.crowd_start_seconds = now
        source.next_crowd_seconds = now + exponential(source) * source.crowd_gap_seconds
        source.first_crowd_object = source.next_new_object
        source.next_new_object += CROWD_OBJECTS
    cdef double crowd_age = (now - source.crowd_start_seconds) / source.crowd_seconds
    source.crowd_rate = 0
    if crowd_age < 10:
        source.crowd_rate = source.crowd_first_rate * exp(-crowd_age)
        stretch = min(stretch, source.crowd_seconds / 20)
    cdef double angle = 2 * M_PI * (now + stretch / 2 + source.day_offset_seconds)
    source.usual_rate = source.request_rate
    source.usual_rate *= 1 - source.day_amplitude * sin(angle / source.day_seconds)
    source.rates_until_seconds = min(now + stretch, source.next_crowd_seconds)


cdef inline void advance_clock(RequestSource source) noexcept nogil:
    cdef double wait = exponential(source)  # in requests, which the changing rate turns into time
    cdef double rate = source.usual_rate + source.crowd_rate
    while wait >= (source.rates_until_seconds - source.clock_seconds) * rate:
        wait -= (source.rates_until_seconds - source.clock_seconds) * rate
        source.clock_seconds = source.rates_until_seconds
        update_rates(source)
        rate = source.usual_rate + source.crowd_rate
    source.clock_seconds += wait / rate


@cython.final
cdef class RequestSource:
    def __cinit__(self, workload, uint64_t seed, int64_t start_us):
        self.random_state = scramble(seed + GOLDEN)
        self.zipf = make_zipf(workload.objects, workload.zipf)
        self.next_new_object = (2 + scramble(seed) % 1000) * 1_000_000_000_000LL
        self.kind_count = len(workload.kinds)
        total_share, share_up_to = sum([kind.share for kind in workload.kinds]), 0
        for position, kind in enumerate(workload.kinds):
            share_up_to += kind.share / total_share
            self.kinds[position] = Kind(share_up_to, kind.median_size_bytes, 1 / kind.size_tail)

        self.request_rate = workload.request_rate
        self.one_hit_share = workload.one_hit_share
        self.burst_share = workload.burst_share
        self.burst_seconds = workload.burst_seconds
        self.day_amplitude = workload.day_amplitude
        self.day_seconds = workload.day_seconds
        self.day_offset_seconds = start_us / <double>MICROSECONDS
        self.crowd_first_rate = workload.flash_crowd_strength * workload.request_rate
        self.crowd_seconds = workload.flash_crowd_seconds
        self.crowd_start_seconds = -INFINITY
        self.next_crowd_seconds = INFINITY
        if workload.flash_crowds:
            self.crowd_gap_seconds = workload.day_seconds / workload.flash_crowds
            self.next_crowd_seconds = exponential(self) * self.crowd_gap_seconds

        self.start_us = start_us
        update_rates(self)
        advance_clock(self)

    @property
    def next_seconds(self):
        return self.clock_seconds

    def draw(self, int64_t most, double before_seconds):
        cdef Drawn* request
        self.count = 0
        most = min(most, <int64_t>CHUNK_REQUESTS)
        with nogil:
            while self.count < most and self.clock_seconds < before_seconds:
                request = &self.drawn[self.count]
                request.time_us = self.start_us + <int64_t>(self.clock_seconds * MICROSECONDS)
                request.object_id = draw_object(self)
                describe_object(self, request)
                self.count += 1
                advance_clock(self)
        return self.count

    def records(self):
        return (<char*>self.drawn)[:self.count * sizeof(Drawn)]
