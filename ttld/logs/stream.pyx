"""Cuts a stream of bytes into lines. How the bytes arrive never changes the result."""

cimport cython
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport llround
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memmove

from ttld.base.batch cimport MICROSECONDS
from ttld.logs.formats.envelopes cimport skip_priority
from ttld.logs.interpreter cimport NO_ARRIVAL
from ttld.logs.line_parser cimport LineParser
from ttld.logs.fields.numbers cimport read_digits
from ttld.logs.formats.scanner cimport MAX_LINE, TOO_LONG, TRUNCATED
from ttld.logs.spans cimport Cursor, before, find, load, matching_bytes
from ttld.base.memory cimport resized

cdef enum:
    MAX_COUNT_DIGITS = 7
    CARRY_BYTES = MAX_LINE + 16  # a line with its octet count or its line ending
    SHOWN_BYTES = 200
    TO_NEWLINE = -1
    GIL_FREE_BYTES = 32768  # for less, taking the GIL back can cost more than the work


cdef inline Cursor _skip_octet_count(Cursor at, Cursor end, int64_t* length) noexcept nogil:
    """Past the `57 ` that RFC 6587 puts before a syslog message, or NULL."""
    if end - at >= 8 and not matching_bytes(load(at, 8), c' '):
        return NULL
    cdef Cursor space = read_digits(at, at + min(<Py_ssize_t>MAX_COUNT_DIGITS, end - at), length)
    if at < space < end and space[0] == c' ' and skip_priority(space + 1, end) != NULL:
        return space + 1 if length[0] >= 5 else NULL
    return NULL


@cython.final
cdef class LineStream:
    """One connection, socket or file. `LogReader.open_stream` makes it."""

    cdef readonly LineParser parser
    cdef char* carry  # the start of a line whose end is still to come
    cdef Py_ssize_t carried
    cdef int64_t discarding  # what is left of a line over the limit: bytes, or TO_NEWLINE

    def __cinit__(self, LineParser parser not None):
        self.parser = parser

    def __dealloc__(self):
        free(self.carry)

    @property
    def format_name(self):
        """The format of the latest lines, or None while none is known."""
        return self.parser.format_name

    def feed(self, data, arrival_seconds=None):
        """Read the next bytes. A line with no time of its own takes `arrival_seconds`."""
        self.read_buffer(data, arrival_seconds, False)

    def feed_datagrams(self, data, arrival_seconds):
        """Read whole datagrams, each followed by a newline."""
        self.read_buffer(data, arrival_seconds, True)

    def close(self, *, cut_short=False):
        """End the stream. A last line needs no newline, unless the stream was `cut_short`."""
        cdef Py_ssize_t carried = self.carried
        cdef int64_t length
        self.carried = self.discarding = 0
        if carried == 0:
            return
        cdef Cursor end = self.carry + carried
        if cut_short or self.parser.record_bytes or _skip_octet_count(self.carry, end, &length):
            self.reject(TRUNCATED, self.carry, end)
        else:
            self.read_line(self.carry, end)

    cdef read_buffer(self, data, arrival_seconds, bint whole_lines):
        cdef Py_buffer view
        cdef Cursor start
        if arrival_seconds is not None and not 0 <= arrival_seconds < 1e10:
            raise ValueError(f"{arrival_seconds} is not a time of arrival")
        self.parser.arrival_us = (
            NO_ARRIVAL if arrival_seconds is None else llround(arrival_seconds * MICROSECONDS)
        )
        PyObject_GetBuffer(data, &view, PyBUF_SIMPLE)
        start = <Cursor>view.buf
        try:
            if view.len < GIL_FREE_BYTES:
                self.read(start, start + view.len, whole_lines)
            else:
                with nogil:
                    self.read(start, start + view.len, whole_lines)
        finally:
            PyBuffer_Release(&view)

    cdef int read(self, Cursor at, Cursor end, bint whole_lines) except -1 nogil:
        cdef Py_ssize_t piece
        cdef Cursor rest
        if whole_lines and not self.parser.record_bytes:
            return self.read_lines(at, end)
        while self.carried and at < end:
            piece = min(find(at, end, c'\n') - at + 1, end - at, CARRY_BYTES - self.carried)
            memcpy(self.carry + self.carried, at, piece)
            at += piece
            piece += self.carried
            self.carried = 0
            rest = self.read_frames(self.carry, self.carry + piece)
            self.keep(rest, self.carry + piece)
        if at < end:
            self.keep(self.read_frames(at, end), end)
        return 0

    cdef int keep(self, Cursor start, Cursor end) except -1 nogil:
        if start < end:
            if self.carry == NULL:
                self.carry = <char*>resized(NULL, CARRY_BYTES)
            memmove(self.carry, start, end - start)
            self.carried = end - start
        return 0

    cdef Cursor read_frames(self, Cursor at, Cursor end) except NULL nogil:
        """Read every whole line, frame or record. What is left is shorter than the carry."""
        cdef Cursor message, newline
        cdef int64_t length
        if self.parser.record_bytes:
            while end - at >= self.parser.record_bytes:
                self.parser.parse_record(at)
                at += self.parser.record_bytes
            return at
        while at < end:
            if self.discarding:
                at = self.discard(at, end)
                continue
            message = _skip_octet_count(at, end, &length)
            if message != NULL:
                if length > MAX_LINE:
                    self.reject(TOO_LONG, message, end)
                    at, self.discarding = message, length
                    continue
                if end - message < length:
                    break
                at = message + length
                self.read_lines(message, at)
                continue
            newline = find(at, end, c'\n')
            if newline < end:
                self.read_line(at, newline)
                at = newline + 1
            elif end - at >= CARRY_BYTES:
                self.reject(TOO_LONG, at, end)
                at, self.discarding = end, TO_NEWLINE
            else:
                break
        return at

    cdef Cursor discard(self, Cursor at, Cursor end) noexcept nogil:
        cdef int64_t length
        if self.discarding == TO_NEWLINE:
            at = find(at, end, c'\n')
            if at < end:
                self.discarding = 0
            return at
        length = min(self.discarding, end - at)
        self.discarding -= length
        return at + length

    cdef int read_lines(self, Cursor at, Cursor end) except -1 nogil:
        cdef Cursor newline, message
        cdef int64_t length
        while at < end:
            newline = find(at, end, c'\n')
            message = _skip_octet_count(at, newline, &length)
            if message == NULL:
                self.read_line(at, newline)
            elif newline - message + 1 < length:
                self.reject(TRUNCATED, message, newline)
            else:
                self.read_line(message, newline)
            at = newline + (newline < end)
        return 0

    cdef inline int read_line(self, Cursor start, Cursor end) except -1 nogil:
        if end - start > MAX_LINE:
            if end - start > MAX_LINE + 1 or before(end) != c'\r':
                return self.reject(TOO_LONG, start, end)
            end -= 1
        return self.parser.parse(start, end)

    cdef int reject(self, int result, Cursor start, Cursor end) except -1 nogil:
        self.parser.interpreter.fields.present = 0
        return self.parser.count(result, start, start + min(<Py_ssize_t>SHOWN_BYTES, end - start))
