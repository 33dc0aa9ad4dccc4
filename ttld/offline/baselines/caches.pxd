cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from ttld.base.batch cimport Request
from ttld.base.containers.key_index cimport KeyIndex
from ttld.base.wide cimport uint128

cdef enum:
    OUTSIDE = 0
    LIST_LIMIT = 64

cdef enum Rule:
    LRU
    FIFO
    RANDOM
    CLIMB

cdef struct Entry:
    uint64_t key_hash
    int64_t size_bytes
    uint32_t ahead        # towards the head; under RANDOM, the position in `members`
    uint32_t behind
    uint8_t list_number

cdef struct List:
    int64_t capacity
    int64_t used
    uint32_t head
    uint32_t tail
    uint32_t count
    uint32_t members_capacity
    uint32_t* members     # only under RANDOM, which has no order
    uint8_t parent
    uint8_t first_child
    uint8_t next_sibling

cdef struct Found:
    int64_t size_bytes    # the object's size from this request on
    uint8_t list_number   # where the request found it, or OUTSIDE


cdef class Cache:
    cdef readonly int virtual_lists
    cdef readonly bint counts_objects
    cdef uint128 held_bytes
    cdef int64_t held_objects
    cdef int64_t too_large    # requests for objects that the first list cannot take
    cdef KeyIndex index       # the keys that every request looks up first

    cdef int serve(
        self, const Request* request, const double* access, Found* found
    ) except -1 nogil
    cdef int64_t key_count(self) noexcept


@cython.final
cdef class ListCache(Cache):
    cdef Rule rule
    cdef List lists[LIST_LIMIT + 1]
    cdef uint64_t random_state

    cdef int update(
        self, uint32_t number, uint64_t key_hash, int64_t size_bytes, const double* access
    ) except -1 nogil


cdef inline uint64_t scramble(uint64_t word) noexcept nogil:
    """SplitMix64's output function, which maps no two words to the same one."""
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)
