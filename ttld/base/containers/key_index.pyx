"""A hash table from key hashes to numbered entries of the owner's own C struct.

Entries lie in one array and keep their number for life, so timers and lists can point to them
with four bytes. The slots hold enough of each hash to probe, delete and grow without touching
the entries.

A small table has one array of slots, since hundreds of tables must share the processor's caches.
A large one is split into shards that grow one at a time, so no request waits for a whole table to
be rebuilt. Their shares of the keys differ, so they double at different sizes of the table, and
its slots take about 15 bytes a key at every size.

The owner's struct must start with its `uint64_t key_hash`. A removed entry is zeroed but for
that field, and its memory goes to the next key.
"""

cimport cython
from libc.string cimport memcpy, memset

from ttld.base.containers.page_pool cimport (
    filled_pooled_table, free_pooled_table, grown_pooled_table,
)
from ttld.base.memory cimport zeroed

cdef enum:
    FIRST_CAPACITY = 16
    MOST_UNSPLIT_SLOTS = 131072
    # Short probes are worth more than the little memory of a small table.
    SMALL_FULL_PERCENT = 38
    SMALL_FULL_SPREAD = 16
    SHARD_FULL_PERCENT = 78
    FEW_INDEXES = 16
    LARGE_ENTRIES_BYTES = 32 << 20

# Only a few indexes can afford sparse slots, or huge pages: each fills only part of its last one,
# and waits while the kernel clears all of it.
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
        self.full_percent = SMALL_FULL_PERCENT
        _allocate(&self.shards[0], FIRST_CAPACITY)

    def __dealloc__(self):
        global live_indexes
        live_indexes -= 1
        free_pooled_table(self.entries, self.entry_capacity * self.entry_bytes)
        _free_shards(self.shards, SHARD_COUNT)

    cdef uint32_t insert(self, uint64_t key_hash) except 0 nogil:
        """Add a zeroed entry for a key that has none, and return its number."""
        cdef Shard* shard = shard_of(self, key_hash)
        cdef uint32_t number = self.first_free, soon
        cdef uint64_t links
        if _is_full(shard, self.full_percent):
            _make_room(self, key_hash)
            shard = shard_of(self, key_hash)
        if number != NO_ENTRY:
            links = _hash_at(self, number)
            self.first_free, soon = <uint32_t>links, links >> 32
        else:
            if self.entry_end == self.entry_capacity:
                _grow_entries(self)
            number = self.entry_end
            self.entry_end, soon = number + 1, number + FREE_AHEAD
        prefetch_whole_entry(self, soon)
        self.next_free[self.count % FREE_AHEAD] = soon
        (<EntryHash*>entry_at(self, number))[0] = key_hash
        _place(shard, Slot(<uint32_t>key_hash, number))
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
        # Beside the next free entry, one that comes some inserts later, for them to prefetch.
        entry[0] = self.first_free | <uint64_t>self.next_free[self.count % FREE_AHEAD] << 32
        self.next_free[self.count % FREE_AHEAD] = number
        self.first_free = number


cdef inline bint _is_full(const Shard* shard, uint64_t percent) noexcept nogil:
    return <uint64_t>shard.used * 100 >= shard.mask * percent


cdef inline void _place(Shard* shard, Slot slot) noexcept nogil:
    cdef uint32_t position = slot.tag & shard.mask
    while shard.slots[position].entry != NO_ENTRY:
        position = (position + 1) & shard.mask
    shard.slots[position] = slot
    shard.used += 1


cdef int _allocate(Shard* shard, size_t capacity) except -1 nogil:
    shard[0] = Shard(<Slot*>filled_pooled_table(capacity * sizeof(Slot)), capacity - 1, 0)
    return 0


cdef void _free_shards(const Shard* shards, int count) noexcept nogil:
    cdef int shard
    for shard in range(count):
        free_pooled_table(shards[shard].slots, (<size_t>shards[shard].mask + 1) * sizeof(Slot))


cdef int _grow_entries(KeyIndex index) except -1 nogil:
    cdef uint32_t capacity = index.entry_capacity + index.entry_capacity // 2
    cdef size_t size_bytes = capacity * index.entry_bytes
    index.entries = <char*>grown_pooled_table(
        index.entries, index.entry_capacity * index.entry_bytes, size_bytes,
        live_indexes <= FEW_INDEXES or size_bytes >= LARGE_ENTRIES_BYTES,
    )
    index.entry_capacity = capacity
    return 0


cdef int _make_room(KeyIndex index, uint64_t key_hash) except -1 nogil:
    if index.shard_bits:
        return _double(shard_of(index, key_hash))
    if index.shards[0].mask + 1 == MOST_UNSPLIT_SLOTS:
        return _split(index)
    _double(&index.shards[0])
    # By chance, so that tables that fill at one pace do not all grow at the same request.
    index.full_percent = SMALL_FULL_PERCENT + (key_hash >> 32) % SMALL_FULL_SPREAD
    if live_indexes <= FEW_INDEXES and index.shards[0].mask + 1 < MOST_UNSPLIT_SLOTS:
        index.full_percent //= 2
    return 0


cdef int _double(Shard* shard) except -1 nogil:
    cdef Shard old = shard[0]
    cdef size_t position
    _allocate(shard, 2 * (<size_t>old.mask + 1))
    _pack(old)
    for position in range(old.used):
        _place(shard, old.slots[position])
    _free_shards(&old, 1)
    return 0


cdef int _split(KeyIndex index) except -1 nogil:
    """All memory is taken first, so that a lack of it leaves the table as it was."""
    cdef Shard whole = index.shards[0]
    cdef Shard parts[SHARD_COUNT]
    cdef uint32_t keys[SHARD_COUNT]
    cdef uint32_t number, part, capacity
    cdef Slot slot
    memset(parts, 0, sizeof(parts))
    memset(keys, 0, sizeof(keys))
    for number in range(whole.mask + 1):
        slot = whole.slots[number]
        keys[shard_number(_hash_at(index, slot.entry) >> 48)] += slot.entry != NO_ENTRY
    try:
        for part in range(SHARD_COUNT):
            capacity = FIRST_CAPACITY
            while keys[part] * 100 >= (capacity - 2) * SHARD_FULL_PERCENT:
                capacity *= 2
            _allocate(&parts[part], capacity)
        memcpy(index.shards, parts, sizeof(parts))
        memset(parts, 0, sizeof(parts))
    finally:
        _free_shards(parts, SHARD_COUNT)
    index.shard_bits, index.full_percent = 0xFFFF, SHARD_FULL_PERCENT
    _pack(whole)
    for number in range(whole.used):
        slot = whole.slots[number]
        _place(shard_of(index, _hash_at(index, slot.entry)), slot)
    _free_shards(&whole, 1)
    return 0


cdef inline uint64_t _hash_at(KeyIndex index, uint32_t number) noexcept nogil:
    return (<EntryHash*>entry_at(index, number))[0]


cdef void _pack(Shard shard) noexcept nogil:
    """Move the used slots to the front, with no branch to mispredict."""
    cdef size_t position, used = 0
    for position in range(<size_t>shard.mask + 1):
        shard.slots[used] = shard.slots[position]
        used += shard.slots[position].entry != NO_ENTRY
