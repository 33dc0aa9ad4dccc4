cimport cython
from libc.stdint cimport int64_t, uint32_t

cdef enum:
    AGE_BINS = 96
    LOSSES_A_RUN = 64
    LONGEST_KEPT = 3


@cython.final
cdef class EarlyEvictions:
    cdef uint32_t kept[AGE_BINS]
    cdef uint32_t lost[AGE_BINS]
    cdef double lost_seconds[LOSSES_A_RUN]            # an even sample
    cdef double longest_kept_seconds[LONGEST_KEPT]    # longest first
    cdef readonly int64_t since_us
    cdef readonly int64_t first_loss_us
    cdef readonly uint32_t losses
    cdef readonly uint32_t returns

    cdef void note_return(self, int64_t last_us, int64_t now_us, bint is_hit) noexcept nogil
