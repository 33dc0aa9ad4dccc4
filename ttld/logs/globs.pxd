cimport cython
from libc.stdint cimport uint8_t

from ttld.base.batch cimport Text

cdef struct Token:
    uint8_t is_star
    uint8_t[32] allowed  # one bit for each byte value

cdef struct Glob:
    Token* tokens
    Py_ssize_t length
    Py_ssize_t tail  # tokens after the last star


@cython.final
cdef class Globs:
    cdef Glob* globs
    cdef Py_ssize_t count

    cdef bint match(self, Text text) noexcept nogil
