cimport cython
from libc.stdint cimport int64_t

from ttld.base.batch cimport Batch, Request
from ttld.logs.clock_offset cimport ClockOffset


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
