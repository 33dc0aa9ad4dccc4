# What to add to logged times after a host's clock was set back.
#
# A long run of late lines has two possible causes. If the clock was set back, the log goes on from
# there for good, and time would stand still without an offset. If a sender is only late, or
# buffers its lines, an offset for each batch would make time run away. The two look alike at first.
# So a new offset is on trial for a while, and is taken back if the log returns to its old time or
# falls behind again. From then on, that much lateness is tolerated.

from libc.stdint cimport int64_t

from ttld.base.batch cimport MICROSECONDS

cdef enum:
    SET_BACK_LINES = 1000
    MINUTE_US = 60 * MICROSECONDS
    JITTER_US = 5 * MICROSECONDS  # workers of one server log slightly out of order
    # Lateness up to this is put down to buffering on little evidence. If that is wrong, time
    # stands still for no longer than this.
    BUFFERING_US = 15 * MINUTE_US
    # Two amounts of lateness within this factor may have the same cause.
    ALIKE = 4

cdef struct ClockOffset:
    int64_t total_us
    # The late lines in a row that are in order among themselves.
    int64_t run_lines
    int64_t run_start_us
    int64_t run_newest_us
    # The part of the total that may yet be taken back, and how late its first line was.
    int64_t trial_us
    int64_t trial_behind_us
    int64_t trial_start_us
    int64_t trial_end_us
    # Lines up to this late are known to come from a slow sender.
    int64_t tolerated_us
    int64_t overtaken_lines
    int64_t last_late_us


cdef inline bint _is_on_trial(const ClockOffset* offset, int64_t watermark_us) noexcept nogil:
    return offset.trial_us > 0 and watermark_us <= offset.trial_end_us


cdef inline void _take_back(ClockOffset* offset, int64_t tolerated_us) noexcept nogil:
    offset.total_us -= offset.trial_us
    offset.trial_us = offset.run_lines = 0
    offset.tolerated_us = max(offset.tolerated_us, tolerated_us)


cdef inline void end_late_run(ClockOffset* offset, int64_t watermark_us) noexcept nogil:
    """A timely line follows the run, so the run's sender was only late."""
    cdef int64_t behind_us = watermark_us - offset.run_start_us
    offset.overtaken_lines += offset.run_lines
    offset.run_lines = 0
    if offset.overtaken_lines >= SET_BACK_LINES:
        offset.overtaken_lines = 0
        offset.tolerated_us = max(offset.tolerated_us, min(2 * behind_us, <int64_t>BUFFERING_US))


cdef inline bint _falls_behind_again(
    const ClockOffset* offset, int64_t behind_us, int64_t watermark_us
) noexcept nogil:
    # A long log that is played twice also falls behind twice, but never passes its old end.
    cdef bint has_passed = watermark_us - offset.trial_start_us > offset.trial_us + MINUTE_US
    return (
        _is_on_trial(offset, watermark_us)
        and offset.trial_behind_us // ALIKE <= behind_us <= offset.trial_behind_us * ALIKE
        and (has_passed or offset.trial_us <= BUFFERING_US)
    )


cdef inline void _follow_run(ClockOffset* offset, int64_t watermark_us) noexcept nogil:
    cdef int64_t step_us = watermark_us - offset.run_newest_us
    cdef int64_t behind_us = watermark_us - offset.run_start_us
    if not _is_on_trial(offset, watermark_us) or behind_us < offset.trial_behind_us // ALIKE:
        offset.trial_us = 0
        offset.trial_behind_us = behind_us
        offset.trial_start_us = watermark_us
    # A sender that buffers sends its next batch about as long after as its first line was late.
    offset.trial_end_us = watermark_us + 3 * behind_us
    offset.trial_us += step_us
    offset.total_us += step_us


cdef inline void note_late_line(
    ClockOffset* offset, int64_t time_us, int64_t watermark_us, int64_t most_us
) noexcept nogil:
    """`time_us` includes the offset. The total never passes `most_us`."""
    cdef int64_t behind_us = watermark_us - time_us
    if behind_us > MINUTE_US:
        if watermark_us - offset.last_late_us > max(ALIKE * <int64_t>BUFFERING_US,
                                                    2 * offset.tolerated_us):
            offset.tolerated_us = offset.overtaken_lines = 0
        offset.last_late_us = watermark_us
        if _falls_behind_again(offset, behind_us, watermark_us):
            _take_back(offset, 2 * (behind_us + offset.trial_us))
            return
    if behind_us <= max(<int64_t>MINUTE_US, offset.tolerated_us):
        if offset.run_lines:
            end_late_run(offset, watermark_us)
        return
    if offset.run_lines == 0 or time_us < max(
        offset.run_start_us - MICROSECONDS, offset.run_newest_us - JITTER_US
    ):
        offset.run_lines = 0
        offset.run_start_us = offset.run_newest_us = time_us
    offset.run_lines += 1
    offset.run_newest_us = max(offset.run_newest_us, time_us)
    if offset.run_lines >= SET_BACK_LINES:
        offset.run_lines = 0
        if offset.total_us + behind_us <= most_us:
            _follow_run(offset, watermark_us)


cdef inline void note_jump(
    ClockOffset* offset, int64_t time_us, int64_t watermark_us
) noexcept nogil:
    """The log has really moved ahead to `time_us`. It may be back at its old time."""
    cdef int64_t overshoot_us, lateness_us
    if _is_on_trial(offset, watermark_us) and time_us - watermark_us > offset.trial_us // 2:
        overshoot_us = max(watermark_us - (time_us - offset.trial_us), 0)
        # These may be the last buffered lines from before a real change, so trust grows in steps.
        lateness_us = min(
            2 * offset.trial_behind_us, max(<int64_t>BUFFERING_US, ALIKE * offset.tolerated_us)
        )
        offset.last_late_us = watermark_us
        _take_back(offset, lateness_us + overshoot_us)
