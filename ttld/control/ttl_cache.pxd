cimport cython
from libc.stdint cimport int64_t

from ttld.base.batch cimport Request
from ttld.base.containers.key_index cimport KeyIndex
from ttld.control.capacity.space cimport Place, SharedSpace
from ttld.control.gap_sample cimport GapSample
from ttld.control.key_table cimport KeyTable
from ttld.control.learning.tenant cimport Tenant
from ttld.control.peak cimport Peak
from ttld.control.progress cimport Progress
from ttld.control.tally cimport Tally
from ttld.control.ttl_loop cimport TtlLoop

# Saved by field name. Each is -1 until the first request.
cdef struct Times:
    int64_t began_us            # of the log, or of this type if it was added later
    int64_t sample_began_us
    int64_t last_request_us


@cython.final
cdef class TtlCache:
    cdef KeyTable table
    cdef TtlLoop loop
    cdef Tally tally
    cdef Progress progress
    cdef readonly SharedSpace space    # None unless it has a capacity or runs l-TTL
    cdef KeyIndex history_index
    cdef readonly Tenant tenant        # None until it first has a space
    cdef bint fills_space
    cdef bint slides
    cdef public bint learns_from_proxy
    cdef Times times
    cdef Peak peak
    cdef GapSample sample
    cdef str start
    cdef readonly object settings

    # Both return by how many bytes the caches grew: never less than they did.
    cdef int64_t serve(self, Request* request, int64_t now_us, Place place) except? -1 nogil
    cdef int64_t serve_uncounted(
        self, Request* request, int64_t now_us, Place place
    ) except? -1 nogil
    cdef int advance(self, int64_t now_us) except -1 nogil
