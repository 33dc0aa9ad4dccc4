"""The simulated cache's keys, and the exact account of the bytes that it holds.

Whether a request hits is read from its key's own times, never from whether the key is still in
the table. And an object is charged up to its own expiry, in integers, whenever that expiry is
noticed. So expired keys can be swept in bulk and in any order, and no result depends on when that
happens, on how input was batched, or on the hash's secret.

Only a full table needs an order. It scans for the keys nearest to expiry, and takes them one at a
time from a small heap. Each new key moves the next scan on a little, so that it is done before the
heap runs out.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport INT64_MAX

from ttld.base.batch cimport NEVER_US
from ttld.control.eviction_queue cimport Candidate, goes_before
from ttld.base.containers.key_index cimport (
    NO_ENTRY, entry_at, find_entry, prefetch_slot, prefetch_whole_entry,
)
from ttld.base.containers.timer_wheel cimport DRAINED_AT_ONCE, NO_BUCKET, Timer, schedule
from ttld.base.wide cimport int_to_wide, wide_to_int
from ttld.control.size_ledger cimport amount, book_expiry

cdef enum:
    SCAN_SHARE = 32          # one scan finds about this fraction of the keys
    HORIZON_PROBES = 1024
    NEAREST_PROBES = 33      # the share of those, and one more
    SCANNED_A_KEY = 256
    PRUNED_A_KEY = 4
    SPARE_TIMERS = 4096

cdef Candidate NOTHING = Candidate(-1, 0, 0)
cdef Candidate EVERYTHING = Candidate(INT64_MAX, 0, 0)

# A key in the state file. docs/state.md fixes this layout, whatever a `Key` comes to hold.
cdef packed struct SavedKey:
    uint64_t key_hash
    int64_t expires_us
    int64_t forgotten_us
    int64_t size_bytes
    uint32_t sequence


@cython.final
cdef class KeyTable:
    def __cinit__(self, uint32_t max_keys):
        self.index = KeyIndex(sizeof(Key))
        self.timers = TimerWheel()
        self.nearest = EvictionQueue()
        self.max_keys = max_keys

    cdef int store(self, uint32_t number, const Lease* wanted, int64_t now_us) except -1 nogil:
        """Give a key the wanted times and size. `number` is its entry, or NO_ENTRY."""
        if number == NO_ENTRY:
            if self.index.count >= self.max_keys - self.max_keys // SCAN_SHARE:
                _look_ahead(self)
            if self.index.count >= self.max_keys:
                _shrink_to(self, self.max_keys - 1, now_us)
            number = self.index.insert(wanted.key_hash)
        cdef Key* key = <Key*>entry_at(self.index, number)
        cdef uint16_t bucket = key.bucket
        cdef int64_t size_bytes = wanted.size_bytes
        cdef bint is_held = wanted.expires_us > now_us
        schedule(
            self.timers, number, wanted.expires_us if is_held else wanted.forgotten_us, &bucket
        )
        _release(self, key, now_us)
        if is_held:
            add_held(self, size_bytes, now_us)
            if self.ledger:
                self.ledger.changes[self.ledger.position] += amount(size_bytes, 1)
        key.expires_us, key.forgotten_us = wanted.expires_us, wanted.forgotten_us
        key.sequence = wanted.sequence
        # In one write: the processor stalls on reading a word that was just written in parts.
        key.size_bytes, key.bucket, key.is_held = size_bytes, bucket, is_held
        if key.forgotten_us <= self.nearest.next_horizon.forgotten_us:
            if self.nearest.count > self.max_keys // 4 + HORIZON_PROBES:
                self.nearest.clear()
            else:
                _offer(self, number, NOTHING)
        return 0

    cdef int expire(self, int64_t now_us) except -1 nogil:
        """Release the objects and free the keys whose time is up."""
        self.now_us = now_us
        self.timers.turn(now_us, _drain, <void*>self)
        if self.timers.filed > 2 * <uint64_t>self.index.entry_end + SPARE_TIMERS:
            _refile_timers(self)
        return 0

    def __len__(self):
        return self.index.count

    def limit_keys(self, uint32_t max_keys):
        self.max_keys = max_keys
        _shrink_to(self, max_keys, self.now_us)

    @property
    def size_bytes(self):
        return wide_to_int(self.held_bytes)

    @property
    def held_byte_microseconds(self):
        return wide_to_int(self.held_offset + self.held_bytes * <uint64_t>self.now_us)

    @held_byte_microseconds.setter
    def held_byte_microseconds(self, total):
        self.held_offset = int_to_wide(total) - self.held_bytes * <uint64_t>self.now_us

    def export_keys(self, uint32_t cursor, uint32_t count):
        cdef uint32_t number, stop = min(<uint64_t>cursor + count, self.index.entry_end)
        cdef bytes records = PyBytes_FromStringAndSize(
            NULL, (stop - min(cursor, stop)) * sizeof(SavedKey)
        )
        cdef SavedKey* saved = <SavedKey*><char*>records
        cdef size_t length = 0
        cdef Key* key
        for number in range(cursor, stop):
            key = <Key*>entry_at(self.index, number)
            if key.bucket != NO_BUCKET:
                saved[length] = SavedKey(
                    key.key_hash, key.expires_us, key.forgotten_us, key.size_bytes, key.sequence
                )
                length += 1
        return records[:length * sizeof(SavedKey)], stop if stop < self.index.entry_end else None

    def import_keys(self, bytes chunk not None):
        cdef Lease key
        cdef const SavedKey* saved = <const SavedKey*><const char*>chunk
        cdef size_t position, length = len(chunk)
        if length % sizeof(SavedKey):
            raise ValueError("the saved keys are cut short")
        for position in range(length // sizeof(SavedKey)):
            key.key_hash, key.sequence = saved[position].key_hash, saved[position].sequence
            key.expires_us, key.size_bytes = saved[position].expires_us, saved[position].size_bytes
            key.forgotten_us = saved[position].forgotten_us
            if not (
                0 <= key.expires_us <= key.forgotten_us <= NEVER_US
                and 0 <= key.size_bytes <= LARGEST_BYTES
            ):
                raise ValueError("a saved key has an impossible time or size")
            if key.forgotten_us > self.now_us:
                # The time held before now is already in the account.
                key.expires_us = max(key.expires_us, self.now_us)
                self.store(find_entry(self.index, key.key_hash), &key, self.now_us)
        self.expire(self.now_us)


cdef inline int _file_anew(KeyTable table, uint32_t number, Key* key) except -1 nogil:
    cdef uint16_t bucket = NO_BUCKET
    cdef int64_t due_us = key.forgotten_us - (key.forgotten_us - key.expires_us) * key.is_held
    schedule(table.timers, number, due_us, &bucket)
    key.bucket = bucket
    return 0


cdef inline void _release(KeyTable table, Key* key, int64_t now_us) noexcept nogil:
    """The caller clears `is_held`, or removes the key."""
    if not key.is_held:
        return
    remove_held(table, key.size_bytes, min(key.expires_us, now_us))
    if table.ledger and key.expires_us <= now_us:
        book_expiry(table.ledger, key.expires_us, amount(key.size_bytes, 1))
    elif table.ledger:
        table.ledger.changes[table.ledger.position] -= amount(key.size_bytes, 1)


cdef int _drain(void* owner, const Timer* timers, uint32_t count) except -1 nogil:
    return _expire_keys(<KeyTable>owner, timers, count)


cdef inline int _expire_keys(KeyTable table, const Timer* timers, uint32_t count) except -1 nogil:
    """In passes, so that memory is fetched ahead and no branch has to guess a key's fate."""
    cdef uint32_t staying[DRAINED_AT_ONCE]
    cdef uint32_t leaving[DRAINED_AT_ONCE]
    cdef uint32_t position, stay = 0, leave = 0
    cdef int64_t now_us = table.now_us
    cdef bint is_released, is_forgotten
    cdef Key* key
    for position in range(count):
        prefetch_whole_entry(table.index, timers[position].entry)
    for position in range(count):
        key = <Key*>entry_at(table.index, timers[position].entry)
        if key.bucket != timers[position].bucket:
            continue
        is_released = key.is_held & (key.expires_us <= now_us)
        remove_held(table, key.size_bytes * is_released, key.expires_us, is_released)
        if table.ledger and is_released:
            book_expiry(table.ledger, key.expires_us, amount(key.size_bytes, 1))
        key.bucket, key.is_held = NO_BUCKET, key.is_held ^ is_released
        staying[stay] = leaving[leave] = timers[position].entry
        is_forgotten = key.forgotten_us <= now_us
        stay += not is_forgotten
        leave += is_forgotten
    for position in range(leave):
        prefetch_slot(table.index, (<Key*>entry_at(table.index, leaving[position])).key_hash)
    for position in range(stay):
        _file_anew(table, staying[position], <Key*>entry_at(table.index, staying[position]))
    for position in range(leave):
        table.index.remove(leaving[position])
    return 0


cdef int _refile_timers(KeyTable table) except -1 nogil:
    """An evicted key leaves its timer behind, and under a long TTL those would pile up."""
    cdef uint32_t number, first = table.timers.clear_fullest()
    cdef Key* key
    for number in range(first, min(first + (1U << table.timers.entry_bits), table.index.entry_end)):
        key = <Key*>entry_at(table.index, number)
        if key.bucket != NO_BUCKET:
            _file_anew(table, number, key)
    return 0


cdef int _shrink_to(KeyTable table, uint32_t keys, int64_t now_us) except -1 nogil:
    cdef Candidate candidate
    table.expire(now_us)
    while table.index.count > keys:
        if not table.nearest.count or goes_before(table.nearest.horizon, table.nearest.heap[0]):
            _scan(table, table.index.entry_end)
            continue
        candidate = table.nearest.pop()
        if _is_current(table, candidate):
            _release(table, <Key*>entry_at(table.index, candidate.entry), now_us)
            table.index.remove(candidate.entry)
            table.evicted_keys += 1
    return 0


cdef inline bint _is_current(KeyTable table, Candidate candidate) noexcept nogil:
    cdef Key* key = <Key*>entry_at(table.index, candidate.entry)
    return (
        key.bucket != NO_BUCKET
        and key.sequence == candidate.sequence
        and key.forgotten_us == candidate.forgotten_us
    )


cdef int _look_ahead(KeyTable table) except -1 nogil:
    cdef int step
    for step in range(PRUNED_A_KEY):
        if not table.nearest.count or _is_current(table, table.nearest.heap[0]):
            break
        table.nearest.pop()
    if table.nearest.unscanned or table.nearest.count <= table.index.count // SCAN_SHARE:
        _scan(table, SCANNED_A_KEY)
    return 0


cdef int _scan(KeyTable table, uint32_t entries) except -1 nogil:
    """Go on with the scan for the keys between the two horizons, or begin one."""
    cdef uint32_t number, end
    if not table.nearest.unscanned:
        _move_horizon(table)
    end = table.nearest.unscanned
    for number in range(end - min(entries, end), end):
        _offer(table, number, table.nearest.horizon)
    table.nearest.unscanned -= min(entries, end)
    if not table.nearest.unscanned:
        table.nearest.horizon = table.nearest.next_horizon
    return 0


cdef void _move_horizon(KeyTable table) noexcept nogil:
    """A few probes set how far the next scan reaches, which changes no result."""
    cdef Candidate nearest[NEAREST_PROBES]
    cdef uint32_t probe, place, keys = 0, end = table.index.entry_end
    cdef uint32_t probes = min(end, <uint32_t>HORIZON_PROBES), last = probes // SCAN_SHARE
    cdef Candidate candidate
    for place in range(last + 1):
        nearest[place] = EVERYTHING
    for probe in range(probes):
        candidate = _candidate(table, <uint64_t>probe * end // probes)
        keys += goes_before(NOTHING, candidate)
        if goes_before(table.nearest.horizon, candidate) and goes_before(candidate, nearest[last]):
            place = last
            while place and goes_before(candidate, nearest[place - 1]):
                nearest[place] = nearest[place - 1]
                place -= 1
            nearest[place] = candidate
    table.nearest.next_horizon, table.nearest.unscanned = nearest[keys // SCAN_SHARE], end


cdef inline Candidate _candidate(KeyTable table, uint32_t number) noexcept nogil:
    cdef Key* key = <Key*>entry_at(table.index, number)
    return NOTHING if key.bucket == NO_BUCKET else Candidate(key.forgotten_us, key.sequence, number)


cdef inline int _offer(KeyTable table, uint32_t number, Candidate after) except -1 nogil:
    cdef Candidate candidate = _candidate(table, number)
    if not goes_before(table.nearest.next_horizon, candidate) and goes_before(after, candidate):
        table.nearest.push(candidate)
    return 0
