cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from ttld.control.eviction_queue cimport EvictionQueue
from ttld.base.containers.key_index cimport KeyIndex
from ttld.base.containers.timer_wheel cimport TimerWheel, is_drained_by
from ttld.base.wide cimport uint128
from ttld.control.size_ledger cimport Ledger

cdef extern from *:
    const int64_t LARGEST_BYTES "((int64_t)1 << 50)"

# 36 bytes. Cython has no bit fields.
cdef extern from *:
    """
    typedef struct __attribute__((packed, aligned(4))) {
        uint64_t key_hash;
        int64_t expires_us, forgotten_us;
        uint64_t size_bytes : 51, bucket : 12, is_held : 1;
        uint32_t sequence;
    } TimedKey;
    """
    ctypedef struct Key "TimedKey":
        uint64_t key_hash
        int64_t expires_us      # a request before this is a hit
        int64_t forgotten_us    # a later request before this is a virtual hit
        int64_t size_bytes
        uint16_t bucket         # in the timer wheel; NO_BUCKET marks an unused entry
        uint8_t is_held         # counted in `held_bytes`
        uint32_t sequence       # the request that set the times; of equals, the older goes first

# What a request grants a key. The fields are those of `Key`.
cdef struct Lease:
    uint64_t key_hash
    int64_t expires_us
    int64_t forgotten_us
    int64_t size_bytes
    uint32_t sequence


@cython.final
cdef class KeyTable:
    cdef KeyIndex index
    cdef TimerWheel timers
    cdef EvictionQueue nearest
    cdef Ledger* ledger    # where changes of the size are booked, or NULL
    cdef int64_t now_us
    cdef uint32_t max_keys
    cdef uint128 held_bytes
    cdef uint128 held_offset    # byte-microseconds held so far, less held_bytes * now_us
    cdef readonly uint32_t held_objects
    cdef public uint64_t evicted_keys

    cdef int store(self, uint32_t number, const Lease* wanted, int64_t now_us) except -1 nogil
    cdef int expire(self, int64_t now_us) except -1 nogil


cdef inline bint renew(
    KeyTable table, uint32_t number, Key* key, Lease lease, int64_t now_us
) noexcept nogil:
    """`store` for a key that has not expired, if only its times change. Returns whether it did."""
    if (
        lease.size_bytes != key.size_bytes
        or lease.expires_us <= now_us
        or not is_drained_by(table.timers, number, key.bucket, lease.expires_us)
        or lease.forgotten_us <= table.nearest.next_horizon.forgotten_us
    ):
        return False
    key.expires_us, key.forgotten_us = lease.expires_us, lease.forgotten_us
    key.sequence = lease.sequence
    return True


cdef inline void add_held(KeyTable table, int64_t size_bytes, int64_t since_us) noexcept nogil:
    table.held_objects += 1
    table.held_bytes += size_bytes
    table.held_offset -= <uint128><uint64_t>size_bytes * <uint64_t>since_us


cdef inline void remove_held(
    KeyTable table, int64_t size_bytes, int64_t until_us, uint32_t objects=1
) noexcept nogil:
    table.held_objects -= objects
    table.held_bytes -= size_bytes
    table.held_offset += <uint128><uint64_t>size_bytes * <uint64_t>until_us
