# How far apart an origin's fills usually lie, in requests and in time. A fill is a response that
# the proxy fetched with success. An origin that hangs logs nothing, but its fills stop while the
# hits go on. Both measures must agree: a flash crowd stretches only the gap in requests, and a
# lull only the gap in time.

from libc.stdint cimport int64_t, uint32_t

from ttld.base.batch cimport MICROSECONDS

cdef enum:
    LEAST_FILLS = 16
    REMEMBERED_FILLS = 256
    SUSPECT_GAPS = 12     # purges wait from here on, which costs nothing if it is chance
    SILENT_GAPS = 40      # and from here on the origin counts as silent

cdef struct Gap:
    double mean
    double mean_square

cdef struct FillRhythm:
    Gap requests
    double mean_gap_us    # a plain mean, which a stall of the whole proxy hardly moves
    int64_t last_fill_us
    int64_t last_hit_us
    uint32_t hits         # since the last fill
    uint32_t fills
    uint32_t fills_among_hits


cdef inline double usual_gap(const Gap* gap) noexcept nogil:
    """The mean for fills that come at random, and longer for fills that come in bursts."""
    return max(gap.mean_square / (2 * gap.mean), 1.0) if gap.mean > 0 else 1


cdef inline void _learn_gap(Gap* gap, double length, uint32_t fills) noexcept nogil:
    if fills > LEAST_FILLS:
        length = min(length, SILENT_GAPS * usual_gap(gap))
    gap.mean += (length - gap.mean) / fills
    gap.mean_square += (length * length - gap.mean_square) / fills


cdef inline void add_fill(FillRhythm* rhythm, int64_t now_us, bint is_usual) noexcept nogil:
    cdef double gap_us = now_us - rhythm.last_fill_us
    if is_usual and rhythm.last_fill_us:
        rhythm.fills = min(rhythm.fills + 1, <uint32_t>REMEMBERED_FILLS)
        _learn_gap(&rhythm.requests, rhythm.hits + 1.0, rhythm.fills)
        if rhythm.fills > LEAST_FILLS:
            gap_us = min(gap_us, SILENT_GAPS * rhythm.mean_gap_us + MICROSECONDS)
        rhythm.mean_gap_us += (gap_us - rhythm.mean_gap_us) / rhythm.fills
        if rhythm.hits and rhythm.fills_among_hits < LEAST_FILLS:
            rhythm.fills_among_hits += 1
    rhythm.last_fill_us, rhythm.hits = now_us, 0


cdef inline void add_hit(FillRhythm* rhythm, int64_t now_us) noexcept nogil:
    rhythm.last_hit_us = now_us
    rhythm.hits += 1


cdef inline bint is_known(const FillRhythm* rhythm) noexcept nogil:
    """Only misses and then only hits is a cache being warmed, and no rhythm."""
    return rhythm.fills_among_hits >= LEAST_FILLS


cdef inline bint lacks_fills(const FillRhythm* rhythm, uint32_t gaps) noexcept nogil:
    """Whether hits have come without a fill for this many usual gaps."""
    return (
        rhythm.hits >= gaps
        and is_known(rhythm)
        and rhythm.hits >= gaps * usual_gap(&rhythm.requests)
        and rhythm.last_hit_us - rhythm.last_fill_us >= gaps * rhythm.mean_gap_us
    )
