cimport cython
from libc.stdint cimport int64_t

from ttld.base.batch cimport Request
from ttld.control.gap_sample cimport GapSample
from ttld.control.key_table cimport KeyTable
from ttld.control.tally cimport Tally
from ttld.control.ttl_loop cimport TtlLoop
from ttld.control.progress cimport Progress

# Saved by field name. Each is -1 until the first request.
cdef struct Times:
    int64_t began_us            # of the log, or of this type if it was added later
    int64_t sample_began_us
    int64_t last_request_us


@cython.final
cdef class TtlCache:
    cdef KeyTable table
    cdef TtlLoop loop
    cdef GapSample sample
    cdef Tally tally
    cdef Progress progress
    cdef Times times
    cdef bint slides
    cdef str start
    cdef readonly object settings
    cdef public bint learns_from_proxy

    cdef int serve(self, Request* request, int64_t now_us) except -1 nogil
    cdef int advance(self, int64_t now_us) except -1 nogil
