# What is remembered of a key, whether or not its object is held.

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from ttld.base.containers.key_index cimport KeyIndex

cdef enum Flag:
    IS_HELD = 1
    IS_IN_LRU = 2
    IS_UNPURGED = 4       # held, since the proxy would not let it go. It is in no eviction queue
    IS_OVERDUE = 8        # idle for so long that it is forgotten as soon as it is not held
    SWEEP_PARITY = 16     # equal to the history's, once the latest sweep has counted this key
    MAY_BE_STORED = 32    # thought never to be stored. In case it is, it is purged when forgotten
    MORE_VARIANTS = 192   # two bits: how many variants it has beside the first, up to 3
    ONE_MORE_VARIANT = 64

cdef struct Record:
    uint64_t key_hash
    int64_t last_us         # unique among all records, and 0 in an unused one
    int64_t size_bytes
    float mean_gap_us
    uint8_t requests        # up to MOST_REQUESTS
    uint8_t tenant
    uint8_t history_class
    uint8_t flags
    uint32_t older          # among all records
    uint32_t newer
    uint32_t queue_older    # within its eviction queue, while it is held
    uint32_t queue_newer


cdef inline Record* record_at(KeyIndex index, uint32_t number) noexcept nogil:
    return <Record*>index.entries + number
