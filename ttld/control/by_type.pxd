cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint16_t, uint32_t

from ttld.base.batch cimport MAX_TYPES, Request
from ttld.control.peak cimport Peak
from ttld.control.size_ledger cimport STRETCH_REQUESTS, Ledger

cdef enum:
    WINDOW = 128    # requests whose keys are fetched from memory together


@cython.final
cdef class ServerByType:
    cdef PyObject** caches    # each a TtlCache, held by the dispatcher
    cdef Py_ssize_t count
    cdef Ledger* ledger
    cdef uint32_t ends[<int>MAX_TYPES]               # of each type's requests in `order`
    cdef uint16_t order[STRETCH_REQUESTS + WINDOW]   # positions, sorted by type
    cdef uint16_t moment_of[<int>STRETCH_REQUESTS]   # by position: its place in the ledger's times

    cdef int serve(
        self, Request* requests, uint32_t length, int64_t* now_us, Peak* peak
    ) except -1 nogil
