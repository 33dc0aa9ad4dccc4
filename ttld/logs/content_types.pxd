cimport cython
from cpython.object cimport PyObject

from ttld.base.batch cimport Text
from ttld.logs.formats.scanner cimport Fields, NameTable

cdef struct Rule:  # each a borrowed Globs, or NULL for "any"
    PyObject* mime
    PyObject* path
    PyObject* host


@cython.final
cdef class TypeMatcher:
    cdef Rule* rules
    cdef int count
    cdef bint first_takes_all
    cdef bint needs_mime
    cdef list owned
    cdef NameTable extensions
    cdef Text* mime_types

    cdef int match(self, Text key, const Fields* fields) noexcept nogil
    cdef Text mime_of(self, Text path, const Fields* fields) noexcept nogil
    cdef PyObject* compiled(self, patterns, bint ignore_case) except? NULL
