# Whether a lane's purges miss their objects, judged by the next line for each purged key.
#
# A burst of lost lines also looks like that: the miss is lost, and the hit after it arrives. So
# one bad run is only a suspicion, and must be repeated by keys that were purged after it.

from libc.stdint cimport int64_t, uint32_t

cdef enum:
    RACE_US = 500000    # a request logged this soon after a purge may have come before it
    RUN_OF_LINES = 100
    BAD_RUN_HITS = 50
    FATAL_BAD_RUNS = 2

cdef struct MissedPurges:
    int64_t since_us    # earlier purges say nothing
    uint32_t lines
    uint32_t hits
    uint32_t bad_runs


cdef inline bint judge_line(
    MissedPurges* missed, int64_t purged_us, int64_t line_us, bint is_hit
) noexcept nogil:
    """Returns whether the line is a hit that the purge should have prevented."""
    if purged_us < missed.since_us or line_us < purged_us + RACE_US:
        return False
    missed.lines += 1
    missed.hits += is_hit
    if missed.hits == BAD_RUN_HITS:
        missed[0] = MissedPurges(line_us, 0, 0, missed.bad_runs + 1)
    elif missed.lines == RUN_OF_LINES:
        missed[0] = MissedPurges(missed.since_us, 0, 0, 0)
    return is_hit
