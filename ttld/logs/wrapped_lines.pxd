cimport cython
from cpython.object cimport PyObject

from ttld.logs.formats.scanner cimport Fields, Scanner
from ttld.logs.spans cimport Cursor

cdef enum:
    MAX_SCANNERS = 32
    NOT_WRAPPED = 99


@cython.final
cdef class WrappedLines:
    cdef object detector
    cdef tuple owned
    cdef PyObject* scanners[<int>MAX_SCANNERS]
    cdef int scanner_count
    cdef int latest
    cdef int depth
    cdef WrappedLines deeper
    cdef char* room
    cdef Fields fields
    # After a line was found: the scanner that read it, and the name of the field that held it.
    cdef PyObject* scanner
    cdef PyObject* holder

    cdef int read(self, Scanner outer, Fields* fields) except -1 nogil
    cdef int read_line(self, Cursor start, Cursor end) except -1 nogil
    cdef int read_with(self, PyObject* scanner, Cursor start, Cursor end) except -1 nogil
    cdef int prepare(self) except -1 with gil
