"""Takes one stream's lines from envelope to result, and finds their format on the way.

The format of the last line is tried first, then the others. No line waits for a later one, so a
single datagram counts at once, and junk or a second sender costs only its own lines.
"""

cimport cython
from libc.string cimport memcmp

from ttld.logs.formats.envelopes cimport unwrap
from ttld.logs.formats.messages cimport is_message, may_be_header
from ttld.logs.formats.scanner cimport *
from ttld.logs.interpreter cimport NO_ARRIVAL
from ttld.logs.spans cimport find, starts_with
from ttld.logs.wrapped_lines cimport NOT_WRAPPED

from ttld.logs.fields.names import FIELDS

cdef enum:
    EXAMPLES = 3
    DETECTION_PRICE = 100
    MOST_CREDITS = 100_000

cdef str ENVELOPE = "the envelope"


cdef inline bint _is_blank(Cursor at, Cursor end) noexcept nogil:
    """Spreadsheets write an empty row as its separators."""
    while at < end and at[0] in b' \t,;"':
        at += 1
    return at == end


cdef inline void _add_envelope_time(Fields* fields, const Payload* line) noexcept nogil:
    """For a line with no time of its own."""
    if not fields.present & TIME_FIELDS and line.stamp < line.start:
        set_named(
            fields, TIME, span(line.stamp, find(line.stamp, line.start, c' ')), <PyObject*>ENVELOPE
        )


@cython.final
cdef class LineParser:
    def __cinit__(self, Interpreter interpreter not None, detector, notes, str stream_name):
        self.interpreter = interpreter
        self.detector = detector
        self.notes = notes
        self.wrapped = WrappedLines(detector)
        self.stream_name = stream_name
        self.credits = MOST_CREDITS
        self.borrow_scanners()
        if detector.is_format_named:
            self.current = self.scanners[0]
            self.record_bytes = (<Scanner>self.current).record_bytes

    @property
    def format_name(self):
        if self.is_wrapped:
            return (<Scanner>self.wrapped.scanner).name
        return None if self.current == NULL else (<Scanner>self.current).name

    cdef int borrow_scanners(self) except -1:
        cdef Scanner scanner
        self.scanner_count = 0
        for scanner in self.detector.scanners[:MAX_SCANNERS]:
            self.scanners[self.scanner_count] = <PyObject*>scanner
            self.scanner_count += 1
        return 0

    cdef int parse(self, Cursor start, Cursor end) except -1 nogil:
        cdef Payload line = unwrap(start, end, self.interpreter.payload_room)
        cdef int result = UNKNOWN_FORMAT
        self.interpreter.fields.present = 0
        self.credits += 1
        if _is_blank(line.start, line.end):
            if line.start - start <= 3 or _is_blank(start, end):
                return 0
            return self.count(SKIP_MESSAGE, start, end)  # an envelope with nothing in it
        if line.is_fragment:
            return self.count(TRUNCATED, line.start, line.end)
        if self.title_lines:
            self.title_lines -= 1
            self.is_header(&line)  # one whose columns only the rows can explain
            return self.count(SKIP_HEADER, line.start, line.end)
        if self.current != NULL:
            result = _read_with(self, self.current, &line)
        if result != ACCEPTED:
            result = self.read_otherwise(result, &line)
        elif self.observer is None:
            return 0
        return self.count(result, line.start, line.end)

    cdef int parse_record(self, Cursor start) except -1 nogil:
        cdef Payload record = Payload(start, start + self.record_bytes, False, False, NULL)
        return self.count(self.read_with(self.current, &record), record.start, record.end)

    cdef int read_with(self, PyObject* scanner, const Payload* line) except -1 nogil:
        return _read_with(self, scanner, line)

    cdef int note_sources(
        self, Scanner scanner, uint32_t scanned, PyObject* holder
    ) except -1 with gil:
        cdef Fields* fields = &self.interpreter.fields
        cdef int field
        scanner.noted_fields |= scanned
        sources = {}
        for field in range(<int>FIELD_COUNT):
            if scanned >> field & 1:
                sources[FIELDS[field]] = (
                    <str>fields.names[field] if fields.named >> field & 1
                    else scanner.sources.get(FIELDS[field], FIELDS[field])
                )
        holder_name = None if holder == NULL else <str>holder
        self.notes.see_request(scanner.name, holder_name, sources, self.interpreter.last_fields())
        return 0

    cdef int read_otherwise(self, int result, const Payload* line) except -1 nogil:
        """The result on a line that the current format did not accept."""
        cdef int position, other
        cdef bint is_comment = line.start[0] == c'#'
        if result >= UNKNOWN_FORMAT and not is_comment:
            for position in range(self.scanner_count):
                if self.scanners[position] == self.current:
                    continue
                other = self.read_with(self.scanners[position], line)
                if other < UNKNOWN_FORMAT or (other > UNKNOWN_FORMAT and result == UNKNOWN_FORMAT):
                    if other != SKIP_MESSAGE and other != TRUNCATED:
                        self.current = self.scanners[position]
                    return other
        if result == UNKNOWN_FORMAT or (self.has_table and self.current == self.scanners[0]):
            if self.is_header(line):
                return SKIP_HEADER
        if is_comment:
            return SKIP_HEADER
        if result != UNKNOWN_FORMAT:
            return result
        if self.current == NULL and self.pay_for_detection(line) and self.learn(line, False):
            return self.read_with(self.current, line)
        if is_message(line.start, line.end, line.from_container):
            return SKIP_MESSAGE
        return UNKNOWN_FORMAT if self.current == NULL else MALFORMED

    cdef int is_header(self, const Payload* line) except -1 nogil:
        cdef Py_ssize_t length = line.end - line.start
        if length == self.header.length and memcmp(line.start, self.header.start, length) == 0:
            self.current = self.scanners[0]
            return True
        if not starts_with(line.start, line.end, b"#Fields:") and (
            (self.has_table and line.start[0] == c'#') or not may_be_header(line.start, line.end)
        ):
            return False
        return self.pay_for_detection(line) and self.learn(line, True)

    cdef bint pay_for_detection(self, const Payload* line) noexcept nogil:
        """Python is slow, so a flood of junk must not all reach it. Each line earns one credit."""
        cdef int64_t price = DETECTION_PRICE + (line.end - line.start) // 4
        self.credits = min(self.credits, <int64_t>MOST_CREDITS)
        if self.credits < price:
            return False
        self.credits -= price
        return True

    cdef int learn(self, const Payload* line, bint as_header) except -1 with gil:
        """Let the detector make a format of this line. Returns whether it did."""
        cdef bytes text = line.start[:line.end - line.start]
        if not (self.detector.read_header(text) if as_header else self.detector.read_row(text)):
            return False
        self.borrow_scanners()
        self.current, self.has_table = self.scanners[0], True
        if as_header:
            self.header_text, self.header = text, Text(text, len(text))
        self.interpreter.fields.present = 0
        return True

    cdef int count(self, int result, Cursor start, Cursor end) except -1 nogil:
        if result != ACCEPTED:
            self.interpreter.counts[result] = self.interpreter.counts[result] + 1
            if self.examples_shown[result] < EXAMPLES:
                return self.report(result, start, end)
        if self.observer is not None:
            return self.report(result, start, end)
        return 0

    cdef int report(self, int result, Cursor start, Cursor end) except -1 with gil:
        text = start[:end - start]
        if result != ACCEPTED and self.examples_shown[result] < EXAMPLES:
            self.examples_shown[result] += 1
            self.notes.notices.example(self.stream_name, result, text)
        if self.observer is not None:
            self.observer(result, text)
        return 0


# Apart from its method, so that the usual line is read without a call.
cdef inline int _read_with(LineParser self, PyObject* scanner, const Payload* line) except -1 nogil:
    cdef Fields* fields = &self.interpreter.fields
    cdef PyObject* holder = NULL
    cdef int inner = NOT_WRAPPED
    clear_fields(fields)
    cdef int result = (<Scanner>scanner).scan(line.start, line.end, fields)
    if fields.text_count and result < UNKNOWN_FORMAT:
        inner = self.wrapped.read(<Scanner>scanner, fields)
    if inner == ACCEPTED:
        scanner, holder, result = self.wrapped.scanner, self.wrapped.holder, ACCEPTED
    elif inner != NOT_WRAPPED and not fields.present & (1 << KEY | 1 << STATUS):
        result = TRUNCATED if inner == TRUNCATED else MALFORMED
    elif (<Scanner>scanner).only_wraps and result != SKIP_MESSAGE:
        result = UNKNOWN_FORMAT
    if result != ACCEPTED:
        fields.present = 0
        return result
    fields.present &= (<Scanner>scanner).wanted_fields
    if line.stamp != NULL and self.arrival_us == NO_ARRIVAL:
        _add_envelope_time(fields, line)
    cdef uint32_t scanned = fields.present
    result = self.interpreter.interpret(&(<Scanner>scanner).notation, self.arrival_us)
    if result == ACCEPTED:
        self.is_wrapped = holder != NULL
        if scanned & ~(<Scanner>scanner).noted_fields:
            self.note_sources(<Scanner>scanner, scanned, holder)
    return result
