cimport cython
from libc.stdint cimport uint32_t

from ttld.logs.formats.label_table cimport LabelTable
from ttld.logs.formats.scanner cimport Fields
from ttld.logs.formats.tokens cimport Token
from ttld.logs.spans cimport Cursor


@cython.final
cdef class ExtraFields:
    cdef LabelTable labels
    cdef uint32_t chosen_fields
    cdef dict numbered
    cdef int last_number
    cdef signed char[256] numbered_fields
    cdef uint32_t named_by_table  # on the line at hand

    cdef int read_start(self, Cursor at, Cursor end, Fields* fields) except -1 nogil
    cdef int read_tail(self, Cursor at, Cursor end, Fields* fields) except -1 nogil
    cdef int read_statuses(self, Cursor at, Cursor end, Fields* fields) except -1 nogil
    cdef int read_one(self, Token* token, int least_host, Fields* fields) except -1 nogil
    cdef int read_named(self, const Token* token, Fields* fields) except -1 nogil
    cdef void read_numbered(self, Cursor at, Cursor end, Fields* fields) noexcept nogil
