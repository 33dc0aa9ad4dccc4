"""Puts requests on one clock that never goes back, and collects them in a batch.

A request that jumps far ahead is held, as the batch's last, until the next one shows whether time
really moved. It is accepted either way, and so counted at once, unless it is over a year ahead.
"""

cimport cython
from libc.string cimport memcpy

from ttld.base.batch cimport MICROSECONDS

cdef enum:
    SET_BACK_LINES = 1000

cdef int64_t JUMP_US = 3600 * <int64_t>MICROSECONDS
cdef int64_t YEAR_US = 365 * 86400 * <int64_t>MICROSECONDS
cdef int64_t SET_BACK_US = 60 * <int64_t>MICROSECONDS
cdef int64_t JITTER_US = 5 * <int64_t>MICROSECONDS  # workers of one server log slightly out of order
cdef int64_t MAX_OFFSET_US = 2 * 10**17  # with any logged time, still before the year 10000


@cython.final
cdef class Timeline:
    def __cinit__(self, secret, keep_text, notices):
        self.batch = Batch(secret, keep_text)
        self.notices = notices
        self.watermark_us = -1

    cdef int place(self, bint timed_by_arrival) except -1 nogil:
        """Move the batch's last request from its logged time to its time on the clock."""
        cdef Request* request = &self.batch.requests[self.batch.count - 1]
        cdef int64_t time_us = request.time_us + self.offset_us
        cdef bint trusted = self.watermark_us < 0 or (timed_by_arrival and self.runs_on_arrivals)
        if self.keeps_logged_times:
            self.accepted += 1
            return 0
        request.time_us = time_us
        self.runs_on_arrivals = timed_by_arrival
        if self.is_holding:
            self.settle(
                self.batch.count - 2,
                time_us > max(self.watermark_us + JUMP_US, (request - 1).time_us - JUMP_US),
            )
            request = &self.batch.requests[self.batch.count - 1]
        if time_us < self.watermark_us:
            self.accepted += 1
            return self.place_late(request)
        self.late_run = 0
        if time_us - self.watermark_us > JUMP_US and not trusted:
            self.is_holding = True
            self.accepted += time_us - self.watermark_us <= YEAR_US
        else:
            self.watermark_us = time_us
            self.accepted += 1
        return 0

    cdef int place_late(self, Request* request) except -1 nogil:
        cdef int64_t time_us = request.time_us, behind_us = self.watermark_us - time_us
        request.time_us = self.watermark_us
        self.late += behind_us > MICROSECONDS
        if behind_us <= SET_BACK_US:
            self.late_run = 0
            return 0
        if self.late_run == 0 or time_us < max(
            self.late_run_start_us - MICROSECONDS, self.late_run_newest_us - JITTER_US
        ):
            self.late_run = 0
            self.late_run_start_us = self.late_run_newest_us = time_us
        self.late_run += 1
        self.late_run_newest_us = max(self.late_run_newest_us, time_us)
        if self.late_run == SET_BACK_LINES:
            self.late_run = 0
            if self.offset_us + behind_us <= MAX_OFFSET_US:
                self.offset_us += behind_us
                self.tell(b"clock_set_back", behind_us)
        return 0

    cdef int settle(self, Py_ssize_t position, bint follow) except -1 nogil:
        cdef Request* held = &self.batch.requests[position]
        cdef int64_t ahead_us = held.time_us - self.watermark_us
        self.is_holding = False
        if follow:
            self.watermark_us = held.time_us
            self.accepted += ahead_us > YEAR_US
        elif ahead_us <= YEAR_US:
            held.time_us = self.watermark_us
        else:
            self.batch.count -= 1
            held[0] = self.batch.requests[self.batch.count]
            self.far_future += 1
            self.tell(b"far_future", ahead_us)
        return 0

    cdef int tell(self, const char* event, int64_t amount_us) except -1 with gil:
        getattr(self.notices, event.decode())(amount_us / <double>MICROSECONDS)
        return 0

    def flush(self):
        """No line follows, so a jump stands, unless it is over a year."""
        cdef Py_ssize_t last = self.batch.count - 1
        if self.is_holding:
            self.settle(last, self.batch.requests[last].time_us - self.watermark_us <= YEAR_US)

    def take(self):
        cdef Batch taken = self.batch, fresh = Batch(taken.secret, taken.keep_text)
        cdef Request* held
        fresh.reserve(taken.count + taken.count // 8, taken.text_length)
        if self.is_holding:
            taken.count -= 1
            held = &taken.requests[taken.count]
            fresh.add_copy(taken, held)
        self.batch = fresh
        return taken

    def place_sorted(self, Batch batch not None):
        """Put requests on the clock that were accepted while `keeps_logged_times` was set."""
        cdef Py_ssize_t position
        self.accepted -= batch.count
        self.batch.reserve(batch.count, 0)
        for position in range(batch.count):
            self.batch.requests[self.batch.count] = batch.requests[position]
            self.batch.count += 1
            self.place(False)

    def renumber_types(self, list new_positions):
        """After a reload. Waiting requests of a type that is gone (None) go with it."""
        cdef Py_ssize_t position, kept = 0, count = self.batch.count
        for position in range(count):
            new_position = new_positions[self.batch.requests[position].content_type]
            if new_position is not None:
                self.batch.requests[kept] = self.batch.requests[position]
                self.batch.requests[kept].content_type = new_position
                kept += 1
            elif self.is_holding and position == count - 1:
                self.is_holding = False
                ahead_us = self.batch.requests[position].time_us - self.watermark_us
                self.far_future += ahead_us > YEAR_US
        self.batch.count = kept
