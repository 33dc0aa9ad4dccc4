cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport int64_t, uint32_t

from ttld.base.batch cimport Text
from ttld.logs.formats.envelopes cimport Payload
from ttld.logs.interpreter cimport Interpreter
from ttld.logs.formats.scanner cimport RESULT_COUNT, Scanner
from ttld.logs.spans cimport Cursor
from ttld.logs.wrapped_lines cimport MAX_SCANNERS, WrappedLines


@cython.final
cdef class LineParser:
    cdef Interpreter interpreter
    cdef object detector
    cdef object notes
    cdef WrappedLines wrapped
    cdef bint is_wrapped  # as the latest request was
    cdef str stream_name
    cdef public object observer
    cdef public Py_ssize_t title_lines
    cdef int64_t arrival_us
    cdef Py_ssize_t record_bytes
    cdef int64_t credits
    cdef Text header  # the latest, held by `header_text`
    cdef bytes header_text
    cdef readonly bint has_table  # then its scanner is the first
    cdef int[<int>RESULT_COUNT] examples_shown

    # Borrowed from the detector, for use without the GIL.
    cdef PyObject* current
    cdef PyObject* scanners[<int>MAX_SCANNERS]
    cdef int scanner_count

    cdef int parse(self, Cursor start, Cursor end) except -1 nogil
    cdef int parse_record(self, Cursor start) except -1 nogil
    cdef int count(self, int result, Cursor start, Cursor end) except -1 nogil
    cdef int read_with(self, PyObject* scanner, const Payload* line) except -1 nogil
    cdef int note_sources(
        self, Scanner scanner, uint32_t scanned, PyObject* holder
    ) except -1 with gil
    cdef int read_otherwise(self, int result, const Payload* line) except -1 nogil
    cdef int is_header(self, const Payload* line) except -1 nogil
    cdef bint pay_for_detection(self, const Payload* line) noexcept nogil
    cdef int learn(self, const Payload* line, bint as_header) except -1 with gil
    cdef int report(self, int result, Cursor start, Cursor end) except -1 with gil
    cdef int borrow_scanners(self) except -1
