cimport cython
from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t

from ttld.base.containers.key_index cimport KeyIndex
from ttld.enforce.purge_key cimport KeyList
from ttld.enforce.missed_purges cimport MissedPurges
from ttld.base.containers.timer_wheel cimport TimerWheel

cdef enum:
    MAX_TYPES = 256
    NO_LANE = 0xFFFF

cdef struct Lane:
    KeyList queue
    uint32_t keys             # at any stage. A removed lane's number is free once they are gone
    uint32_t timed_keys
    uint32_t max_timed_keys
    MissedPurges missed
    bint exists
    bint is_open


@cython.final
cdef class PurgeSchedule:
    cdef KeyIndex index
    cdef TimerWheel timers
    cdef Lane* lanes
    cdef uint32_t lane_count
    cdef uint32_t next_lane
    cdef uint16_t lane_of_type[MAX_TYPES]
    cdef KeyList purged
    cdef uint32_t max_queue
    cdef int64_t text_bytes
    cdef int64_t max_text_bytes
    cdef public int64_t time_us
    cdef readonly uint32_t queued_keys
    cdef readonly uint64_t dropped_keys
    cdef readonly uint64_t hits_after_purge
