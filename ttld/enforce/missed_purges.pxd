# Whether purges miss their objects, judged in runs by the next line for each purged key.
#
# That line can be a hit although the purge worked: the miss before it was lost, or comes later,
# or the hit was a slow download. So a run is bad only if nearly all its lines are hits, a miss
# that comes late takes a hit back, and a second bad run must follow from later purges.

from libc.stdint cimport int64_t, uint32_t

cdef enum:
    LONG_RUN_LINES = 50
    SHORT_RUN_LINES = 19
    PROVING_BAD_RUNS = 2

cdef struct MissedPurges:
    int64_t since_us    # earlier purges say nothing
    uint32_t lines
    uint32_t hits
    uint32_t last_run_hits
    uint32_t bad_runs


cdef inline void judge_line(
    MissedPurges* missed, uint32_t run_lines, int64_t purged_us, bint is_hit, int64_t retrial_us
) noexcept nogil:
    """If this line ends a bad run, the next run is of purges from `retrial_us` on."""
    if purged_us < missed.since_us:
        return
    missed.lines += 1
    missed.hits += is_hit
    if missed.lines < run_lines:
        return
    if 10 * missed.hits >= 9 * run_lines:
        missed[0] = MissedPurges(retrial_us, 0, 0, missed.hits, missed.bad_runs + 1)
    else:
        missed[0] = MissedPurges(missed.since_us, 0, 0, missed.hits, 0)


cdef inline void take_hit_back(MissedPurges* missed) noexcept nogil:
    missed.hits -= missed.hits > 0


cdef inline bint is_proven(const MissedPurges* missed) noexcept nogil:
    return missed.bad_runs >= PROVING_BAD_RUNS
