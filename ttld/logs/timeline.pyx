"""Puts requests on one clock that never goes back, and collects them in a batch.

A request that jumps ahead is held, as the batch's last, until the next one shows whether time
really moved. It is accepted either way, and so counted at once, unless it is over a year ahead.
A late request counts at the watermark. clock_offset.pxd tells when the clock was set back.
"""

cimport cython
from libc.string cimport memcpy

from ttld.base.batch cimport MICROSECONDS
from ttld.logs.clock_offset cimport MINUTE_US, end_late_run, note_jump, note_late_line

cdef int64_t HOUR_US = 60 * <int64_t>MINUTE_US
cdef int64_t YEAR_US = 365 * 24 * HOUR_US
cdef int64_t MAX_OFFSET_US = 2 * 10**17  # with any logged time, still before the year 10000
cdef int64_t MAX_SAVED_US = 2 * 10**18

_NOT_SET_BACK = (
    "the log's clock was not set back after all, or is right again, so its latest offset is "
    "dropped. A sender that is late, or that buffers its lines, looks the same at first."
)


@cython.final
cdef class Timeline:
    def __cinit__(self, secret, keep_text, notices):
        self.batch = Batch(secret, keep_text)
        self.notices = notices
        self.watermark_us = -1

    @property
    def offset_us(self):
        return self.offset.total_us

    @offset_us.setter
    def offset_us(self, total_us):
        self.offset.total_us = total_us

    def save_lateness(self):
        """What is known of late senders, as numbers by name."""
        numbers = <dict>self.offset
        del numbers["total_us"]
        return numbers

    def restore_lateness(self, saved):
        """Call it once `offset_us` is set. Raises ValueError if a number is impossible."""
        numbers = {name: saved.get(name, 0) for name in self.save_lateness()}
        if numbers["trial_us"] > self.offset_us or not all(
            0 <= number <= MAX_SAVED_US for number in numbers.values()
        ):
            raise ValueError("what is saved of late lines is out of range")
        self.offset = numbers | {"total_us": self.offset_us}

    cdef int place(self, bint timed_by_arrival) except -1 nogil:
        """Move the batch's last request from its logged time to its time on the clock."""
        cdef Request* request = &self.batch.requests[self.batch.count - 1]
        cdef bint trusted = self.watermark_us < 0 or (timed_by_arrival and self.runs_on_arrivals)
        cdef int64_t ahead_us
        if self.keeps_logged_times:
            self.accepted += 1
            return 0
        self.runs_on_arrivals = timed_by_arrival
        if self.is_holding:
            self.settle(self.batch.count - 2, self.confirms_jump(request))
            request = &self.batch.requests[self.batch.count - 1]
        request.time_us += self.offset.total_us
        ahead_us = request.time_us - self.watermark_us
        if ahead_us < 0:
            self.accepted += 1
            return self.place_late(request)
        if ahead_us > MINUTE_US and not trusted:
            self.is_holding = True
            self.accepted += ahead_us <= YEAR_US
            return 0
        self.accepted += 1
        return self.move_to(request)

    cdef bint confirms_jump(self, const Request* request) noexcept nogil:
        """Whether this request, still at its logged time, is nearer to the held one before it."""
        cdef int64_t time_us = request.time_us + self.offset.total_us
        cdef int64_t held_us = (request - 1).time_us
        cdef int64_t margin_us = min((held_us - self.watermark_us) // 2, HOUR_US)
        return time_us > held_us - margin_us

    cdef int move_to(self, Request* request) except -1 nogil:
        cdef int64_t before_us = self.offset.total_us
        if self.offset.run_lines:
            end_late_run(&self.offset, self.watermark_us)
        if request.time_us - self.watermark_us > MINUTE_US:
            note_jump(&self.offset, request.time_us, self.watermark_us)
        request.time_us += self.offset.total_us - before_us
        self.watermark_us = request.time_us = max(request.time_us, self.watermark_us)
        return self.tell_of_change(before_us)

    cdef int place_late(self, Request* request) except -1 nogil:
        cdef int64_t time_us = request.time_us, before_us = self.offset.total_us
        request.time_us = self.watermark_us
        self.late += self.watermark_us - time_us > MICROSECONDS
        note_late_line(&self.offset, time_us, self.watermark_us, MAX_OFFSET_US)
        return self.tell_of_change(before_us)

    cdef int settle(self, Py_ssize_t position, bint follow) except -1 nogil:
        cdef Request* held = &self.batch.requests[position]
        cdef int64_t ahead_us = held.time_us - self.watermark_us
        self.is_holding = False
        if follow:
            self.accepted += ahead_us > YEAR_US
            self.move_to(held)
        elif ahead_us <= YEAR_US:
            held.time_us = self.watermark_us
        else:
            self.batch.count -= 1
            held[0] = self.batch.requests[self.batch.count]
            self.far_future += 1
            self.tell(b"far_future", ahead_us)
        return 0

    cdef inline int tell_of_change(self, int64_t before_us) except -1 nogil:
        if self.offset.total_us > before_us:
            self.tell(b"clock_set_back", self.offset.total_us - before_us)
        elif self.offset.total_us < before_us:
            with gil:
                self.notices.warn(_NOT_SET_BACK)
        return 0

    cdef int tell(self, const char* event, int64_t amount_us) except -1 with gil:
        getattr(self.notices, event.decode())(amount_us / <double>MICROSECONDS)
        return 0

    def flush(self):
        """No line follows, so a jump stands, unless it is over a year."""
        cdef Py_ssize_t last = self.batch.count - 1
        if self.is_holding:
            self.settle(last, self.batch.requests[last].time_us - self.watermark_us <= YEAR_US)

    def settle_by_host_clock(self, double now_seconds):
        """Follow a held jump of up to an hour without waiting, unless it is into the future."""
        cdef Py_ssize_t last = self.batch.count - 1
        if not self.is_holding:
            return
        cdef int64_t held_us = self.batch.requests[last].time_us
        if (
            held_us - self.watermark_us <= HOUR_US
            and held_us - self.offset.total_us <= now_seconds * MICROSECONDS + MINUTE_US
        ):
            self.settle(last, True)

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
