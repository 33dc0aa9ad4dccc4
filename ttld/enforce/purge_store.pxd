cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from ttld.base.batch cimport Text
from ttld.base.containers.key_index cimport KeyIndex
from ttld.base.containers.timer_wheel cimport Timer, TimerWheel
from ttld.enforce.origins cimport Origins
from ttld.enforce.purge_key cimport KeyList, PurgeKey

cdef enum:
    MAX_TYPES = 256
    NO_LANE = 0xFFFF

cdef struct Lane:
    KeyList queue
    int64_t opened_us         # keys that fell due before this are a backlog
    int64_t blind_until_us    # requests up to this time may have gone unseen
    uint32_t keys             # at any stage. A removed lane's number is free once they are gone
    uint32_t live_keys        # TIMED or HELD
    uint32_t max_live_keys
    bint fills_space
    bint exists
    bint is_open


@cython.final
cdef class PurgeStore:
    cdef KeyIndex index
    cdef TimerWheel timers
    cdef Timer* ringing    # timers whose bucket's time has come
    cdef size_t ringing_first, ringing_end, ringing_capacity
    cdef Lane* lanes
    cdef uint32_t lane_count
    cdef uint16_t lane_of_type[MAX_TYPES]
    cdef KeyList purged
    cdef uint32_t max_queue
    cdef uint32_t sweep_cursor  # through the keys, for those of removed lanes. 0 when done
    cdef int64_t text_bytes
    cdef int64_t max_text_bytes
    cdef readonly Origins origins
    cdef public int64_t time_us
    cdef readonly uint32_t queued_keys
    cdef readonly uint32_t parked_keys    # of those
    cdef readonly uint64_t dropped_keys

    cdef Lane* lane(self, uint32_t lane) except NULL
    cdef uint32_t add(
        self, uint64_t key_hash, Text zone, Text text, uint16_t lane, uint16_t origin
    ) except? 0 nogil
    cdef int add_variant(self, PurgeKey* key, Text encoding) except -1 nogil
    cdef void clear_variants(self, PurgeKey* key) noexcept nogil
    cdef int start_timer(self, uint32_t number, int64_t due_us) except -1 nogil
    cdef void move(self, uint32_t number, uint8_t stage) noexcept nogil
    cdef void drop(self, uint32_t number) noexcept nogil
    cdef void forget(self, uint32_t number) noexcept nogil
    cdef int catch_up(self, size_t steps) except -1 nogil
