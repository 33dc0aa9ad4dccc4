cimport cython
from libc.stdint cimport uint32_t, uint64_t

from ttld.base.memory cimport prefetch

# An entry's size need only be a multiple of 4.
cdef extern from *:
    """
    typedef uint64_t __attribute__((aligned(4), may_alias)) EntryHash;
    """
    ctypedef uint64_t EntryHash

cdef enum:
    NO_ENTRY = 0
    SHARD_COUNT = 96
    FREE_AHEAD = 8

cdef struct Slot:
    uint32_t tag      # the hash's low half, which also says where the slot belongs
    uint32_t entry

cdef struct Shard:
    Slot* slots
    uint32_t mask
    uint32_t used


@cython.final
cdef class KeyIndex:
    cdef char* entries
    cdef size_t entry_bytes
    cdef uint32_t entry_capacity
    cdef uint32_t entry_end       # one past the highest number ever handed out
    cdef uint32_t first_free
    cdef uint32_t count
    cdef uint32_t shard_bits      # of a hash's top 16, those that choose a shard: none, or all
    cdef uint32_t full_percent
    cdef uint32_t next_free[FREE_AHEAD]    # a ring, by `count`: what the next inserts likely take
    cdef Shard shards[SHARD_COUNT]

    cdef uint32_t insert(self, uint64_t key_hash) except 0 nogil
    cdef void remove(self, uint32_t number) noexcept nogil


cdef inline void* entry_at(KeyIndex index, uint32_t number) noexcept nogil:
    """The entry with this number. The pointer is good until the next `insert`."""
    return index.entries + number * index.entry_bytes


cdef inline void prefetch_whole_entry(KeyIndex index, uint32_t number) noexcept nogil:
    prefetch(entry_at(index, number))
    prefetch(<char*>entry_at(index, number) + index.entry_bytes - 1)


cdef inline uint64_t shard_number(uint64_t top_bits) noexcept nogil:
    """A parabola gives the first shard twice as many keys as the last."""
    return top_bits * (0x40000 - top_bits) >> 27


cdef inline Shard* shard_of(KeyIndex index, uint64_t key_hash) noexcept nogil:
    return &index.shards[shard_number(key_hash >> 48 & index.shard_bits)]


cdef inline uint32_t find_entry(KeyIndex index, uint64_t key_hash) noexcept nogil:
    """The key's entry number, or NO_ENTRY."""
    cdef Shard* shard = shard_of(index, key_hash)
    cdef uint32_t tag = <uint32_t>key_hash
    cdef uint32_t position = tag & shard.mask
    cdef Slot slot = shard.slots[position]
    while slot.entry != NO_ENTRY:
        if slot.tag == tag and (<EntryHash*>entry_at(index, slot.entry))[0] == key_hash:
            break
        position = (position + 1) & shard.mask
        slot = shard.slots[position]
    return slot.entry


cdef inline void prefetch_slot(KeyIndex index, uint64_t key_hash) noexcept nogil:
    """Call some 16 requests ahead of `find_entry`."""
    cdef Shard* shard = shard_of(index, key_hash)
    cdef Slot* slot = &shard.slots[<uint32_t>key_hash & shard.mask]
    prefetch(slot)
    prefetch(slot + 2)


cdef inline uint32_t prefetch_entry(KeyIndex index, uint64_t key_hash) noexcept nogil:
    """Prefetch what is most often the key's entry, and return its number. The slot should be here.

    It has no branches: a wrong guess at one would cost more than the few keys that it misses.
    """
    cdef Shard* shard = shard_of(index, key_hash)
    cdef uint32_t tag = <uint32_t>key_hash
    cdef Slot first = shard.slots[tag & shard.mask]
    cdef Slot second = shard.slots[(tag + 1) & shard.mask]
    cdef Slot third = shard.slots[(tag + 2) & shard.mask]
    cdef uint32_t number = max(
        first.entry * (first.tag == tag),
        second.entry * (second.tag == tag),
        third.entry * (third.tag == tag),
    )
    prefetch_whole_entry(index, number)
    return number


cdef inline void prefetch_free_entries(KeyIndex index) noexcept nogil:
    """Call ahead of a run of inserts. Each of them fetches an entry for a later one."""
    cdef int place
    for place in range(FREE_AHEAD):
        prefetch_whole_entry(index, index.next_free[place])
