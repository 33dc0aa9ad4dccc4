cimport cython
from libc.stdint cimport int64_t

from ttld.base.batch cimport Batch, Request
from ttld.logs.clock_offset cimport MINUTE_US, ClockOffset


@cython.final
cdef class Timeline:
    cdef Batch batch
    cdef public bint keeps_logged_times
    cdef public int64_t watermark_us
    cdef ClockOffset offset
    cdef public int64_t accepted
    cdef public int64_t far_future
    cdef readonly int64_t late
    cdef bint is_holding
    cdef bint runs_on_arrivals
    cdef object notices

    cdef int place(self, bint timed_by_arrival) except -1 nogil
    cdef bint confirms_jump(self, const Request* request) noexcept nogil
    cdef int move_to(self, Request* request) except -1 nogil
    cdef int place_late(self, Request* request) except -1 nogil
    cdef int settle(self, Py_ssize_t position, bint follow) except -1 nogil
    cdef int tell_of_change(self, int64_t before_us) except -1 nogil
    cdef int tell(self, const char* event, int64_t amount_us) except -1 with gil


cdef inline bint place_if_next(
    Timeline timeline, Request* request, bint timed_by_arrival
) noexcept nogil:
    """`place` for a request that follows the last within a minute. Returns whether it does."""
    cdef int64_t time_us = request.time_us + timeline.offset.total_us
    if (
        not 0 <= time_us - timeline.watermark_us <= MINUTE_US
        or timeline.keeps_logged_times | timeline.is_holding | timeline.offset.run_lines
    ):
        return False
    timeline.runs_on_arrivals = timed_by_arrival
    timeline.accepted += 1
    timeline.watermark_us = request.time_us = time_us
    return True
