"""A hash table from key hashes to numbered entries of the owner's own C struct.

Entries lie in one array and keep their number for life, so timers and lists can point to them
with four bytes. The slots hold enough of each hash to probe, delete and grow without touching
the entries. They are split into shards that grow one at a time, so no request waits for a whole
table to be rebuilt. Their shares of the keys differ, so they double at different sizes of the
table, and the slots take about 15 bytes a key at every size.

The owner's struct must start with its `uint64_t key_hash`. A removed entry is zeroed but for
that field, and its memory goes to the next key.
"""

cimport cython
from libc.string cimport memset

from ttld.base.containers.pages cimport free_table, grown_table
from ttld.base.memory cimport zeroed

cdef enum:
    FIRST_CAPACITY = 16
    SMALL_SHARD = 1024
    FEW_INDEXES = 16
    LARGE_ENTRIES_BYTES = 32 << 20

# Each index fills only part of its last huge page, and waits while the kernel clears all of it.
cdef int live_indexes = 0


@cython.final
cdef class KeyIndex:
    def __cinit__(self, size_t entry_bytes):
        global live_indexes
        live_indexes += 1
        self.entry_bytes = entry_bytes
        self.entries = <char*>zeroed(FIRST_CAPACITY * entry_bytes)
        self.entry_capacity = FIRST_CAPACITY
        self.entry_end = NO_ENTRY + 1
        for shard in range(SHARD_COUNT):
            self.shards[shard].slots = <Slot*>zeroed(FIRST_CAPACITY * sizeof(Slot))
            self.shards[shard].mask = FIRST_CAPACITY - 1

    def __dealloc__(self):
        global live_indexes
        live_indexes -= 1
        free_table(self.entries, self.entry_capacity * self.entry_bytes)
        for shard in range(SHARD_COUNT):
            free_table(self.shards[shard].slots, (self.shards[shard].mask + 1) * sizeof(Slot))

    cdef uint32_t insert(self, uint64_t key_hash) except 0 nogil:
        """Add a zeroed entry for a key that has none, and return its number."""
        cdef Shard* shard = shard_of(self, key_hash)
        cdef uint32_t number = self.first_free
        # Short probes are worth more than the little memory of a small table.
        cdef uint64_t full_percent = 38 if shard.mask < SMALL_SHARD else 78
        if <uint64_t>shard.used * 100 >= shard.mask * full_percent:
            _grow(shard)
        if number != NO_ENTRY:
            self.first_free = <uint32_t>(<EntryHash*>entry_at(self, number))[0]
            prefetch(entry_at(self, self.first_free))
        else:
            if self.entry_end == self.entry_capacity:
                number = self.entry_capacity + self.entry_capacity // 2
                self.entries = <char*>grown_table(
                    self.entries, self.entry_capacity * self.entry_bytes, number * self.entry_bytes,
                    live_indexes <= FEW_INDEXES or number * self.entry_bytes >= LARGE_ENTRIES_BYTES,
                )
                self.entry_capacity = number
            number = self.entry_end
            self.entry_end += 1
            memset(entry_at(self, number), 0, self.entry_bytes)
        (<EntryHash*>entry_at(self, number))[0] = key_hash
        _place(shard, Slot(<uint32_t>key_hash, number))
        shard.used += 1
        self.count += 1
        return number

    cdef void remove(self, uint32_t number) noexcept nogil:
        cdef EntryHash* entry = <EntryHash*>entry_at(self, number)
        cdef Shard* shard = shard_of(self, entry[0])
        cdef uint32_t mask = shard.mask
        cdef uint32_t hole = <uint32_t>entry[0] & mask
        while shard.slots[hole].entry != number:
            hole = (hole + 1) & mask
        # Later slots move back over the hole, so that probes need no tombstones.
        cdef uint32_t position = (hole + 1) & mask
        while shard.slots[position].entry != NO_ENTRY:
            if (position - shard.slots[position].tag) & mask >= (position - hole) & mask:
                shard.slots[hole] = shard.slots[position]
                hole = position
            position = (position + 1) & mask
        shard.slots[hole].entry = NO_ENTRY
        shard.used -= 1
        self.count -= 1
        memset(entry, 0, self.entry_bytes)
        entry[0] = self.first_free
        self.first_free = number


cdef inline void _place(Shard* shard, Slot slot) noexcept nogil:
    cdef uint32_t position = slot.tag & shard.mask
    while shard.slots[position].entry != NO_ENTRY:
        position = (position + 1) & shard.mask
    shard.slots[position] = slot


cdef int _grow(Shard* shard) except -1 nogil:
    cdef Slot* old_slots = shard.slots
    cdef size_t position, old_capacity = <size_t>shard.mask + 1
    shard.slots = <Slot*>grown_table(NULL, 0, 2 * old_capacity * sizeof(Slot))
    shard.mask = 2 * old_capacity - 1
    for position in range(old_capacity):
        if old_slots[position].entry != NO_ENTRY:
            _place(shard, old_slots[position])
    free_table(old_slots, old_capacity * sizeof(Slot))
    return 0
