"""Reads the access line that a shipper has put in a text field of its own record.

The line is what the server wrote, so it comes first. The record adds only what the line lacks.
"""

cimport cython
from libc.stdint cimport uint32_t
from libc.stdlib cimport free

from ttld.base.batch cimport Text
from ttld.base.memory cimport resized
from ttld.logs.fields.values cimport NOT_A_MOMENT, time_likeness
from ttld.logs.formats.envelopes cimport Payload, unwrap
from ttld.logs.formats.messages cimport is_message
from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport end_of, find_word, is_digit

cdef enum:
    MAX_DEPTH = 3  # as for a container's line in Docker's JSON in Loki's
    FEWEST_FIELDS = 3
    BORROWED_FIELDS = 1 << HOST | 1 << CACHE | 1 << MIME | 1 << RANGE | 1 << SLICE


cdef extern from *:
    int count_bits "__builtin_popcount" (uint32_t) noexcept nogil


cdef inline bint _is_a_request(const Fields* fields) noexcept nogil:
    """A loose format can also fit a sentence."""
    cdef Text time = fields.values[<int>TIME]
    return (
        fields.present & KEY_FIELDS and count_bits(fields.present) >= FEWEST_FIELDS
        and not (has(fields, STATUS) and not is_digit(fields.values[<int>STATUS].start[0]))
        and not (
            has(fields, TIME) and time_likeness(time) == NOT_A_MOMENT
            and not is_digit(time.start[0])
        )
    )


cdef inline void _merge(Fields* record, const Fields* line, uint32_t chosen) noexcept nogil:
    cdef uint32_t kept = BORROWED_FIELDS & ~line.present | chosen
    cdef int field
    if not line.present & TIME_FIELDS:
        kept |= TIME_FIELDS
    if not line.present & (1 << SIZE | 1 << BYTES):
        kept |= 1 << SIZE | 1 << BYTES
    kept &= record.present
    for field in range(<int>FIELD_COUNT):
        if has(line, field) and not kept >> field & 1:
            record.values[field], record.names[field] = line.values[field], line.names[field]
    record.present = kept | line.present
    record.named = record.named & kept | line.named & ~kept


@cython.final
cdef class WrappedLines:
    def __cinit__(self, detector, int depth=1):
        self.detector, self.depth = detector, depth

    def __dealloc__(self):
        free(self.room)

    cdef int prepare(self) except -1 with gil:
        """Few streams have wrapped lines, so this waits for the first."""
        self.owned = self.detector.new_scanners()[:MAX_SCANNERS]
        for scanner in self.owned:
            self.scanners[self.scanner_count] = <PyObject*>scanner
            self.scanner_count += 1
        if self.depth < MAX_DEPTH:
            self.deeper = WrappedLines(self.detector, self.depth + 1)
        self.room = <char*>resized(NULL, 2 * MAX_LINE)
        self.fields.scratch = self.room + MAX_LINE
        return 0

    cdef int read(self, Scanner outer, Fields* fields) except -1 nogil:
        """Replaces `fields` by those of the line in one of its texts, and returns ACCEPTED.

        Otherwise it returns NOT_WRAPPED, or why a text that holds a request could not be read.
        """
        cdef int number, result, failure = NOT_WRAPPED
        cdef Cursor start, end
        cdef Payload line
        if self.room == NULL:
            self.prepare()
        for number in range(fields.text_count):
            start, end = fields.texts[number].value.start, end_of(fields.texts[number].value)
            if outer.escapes_texts:
                start, end = self.room, unescape(start, end, self.room)
            line = unwrap(start, end, self.room)
            if line.start == line.end or is_message(line.start, line.end, False):
                continue
            result = self.read_line(line.start, line.end)
            if result == ACCEPTED:
                self.holder = fields.texts[number].name
                # A shipper's bare `host` is its machine, and its `size` may be the line's.
                fields.present &= ~fields.vague | TIME_FIELDS
                _merge(fields, &self.fields, outer.chosen_fields)
                return ACCEPTED
            if find_word(line.start, line.end, b" HTTP/") < line.end:
                failure = result
        return failure

    cdef int read_line(self, Cursor start, Cursor end) except -1 nogil:
        cdef int position, result, failure = UNKNOWN_FORMAT
        for position in range(self.latest, self.latest + self.scanner_count):
            result = self.read_with(self.scanners[position % self.scanner_count], start, end)
            if result == ACCEPTED:
                self.latest = position % self.scanner_count
                return ACCEPTED
            if result == TRUNCATED:
                failure = TRUNCATED
        return failure

    cdef int read_with(self, PyObject* scanner, Cursor start, Cursor end) except -1 nogil:
        clear_fields(&self.fields)
        cdef int result = (<Scanner>scanner).scan(start, end, &self.fields)
        self.scanner = scanner
        if self.fields.text_count and self.deeper is not None and result < UNKNOWN_FORMAT:
            if self.deeper.read(<Scanner>scanner, &self.fields) == ACCEPTED:
                self.scanner = self.deeper.scanner
                return ACCEPTED
        if result != ACCEPTED:
            return result
        if (<Scanner>scanner).only_wraps or not _is_a_request(&self.fields):
            return UNKNOWN_FORMAT
        return ACCEPTED
