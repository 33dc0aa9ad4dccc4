"""Follows each key of one content type, and adds its stays to a `GapTable`.

A cache that forgets a key forgets its size, so the size of a request that does not tell it (a
304, or part of an object) depends on the TTL. It is kept as a staircase: what the request told,
plus a step for each larger size that a long enough TTL would still know. Most keys have no step.

Past `max_keys`, the keys that have been idle longest are dropped. The table stays exact for the
TTLs that they had already outlasted, and under those a cache never runs out of keys either.
"""

cimport cython
from libc.stdint cimport UINT32_MAX, int64_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free

from ttld.base.batch cimport BYTES_NOT_LOGGED, Batch, Request, bytes_requested, size_after
from ttld.base.containers.key_index cimport (
    NO_ENTRY, KeyIndex, entry_at, find_entry, prefetch_entry, prefetch_slot
)
from ttld.base.memory cimport resized, zeroed
from ttld.control.policies.size_scale cimport next_size_scale
from ttld.offline.plan.gap_table cimport (
    GapTable, Stay, add_filtered_stay, add_remembered_hit, add_remembered_stay, add_request_bytes,
    bin_of,
)

cdef enum:
    NO_STEP = 0
    SIZE_WINDOW = 6000      # the fewest requests that the s-TTL loop averages sizes over

cdef struct Key:
    uint64_t key_hash
    int64_t time_us
    int64_t told_bytes      # the size as its last request told it
    uint32_t first_step
    uint32_t requests       # 0 in a free entry
    float ttl_scale
    uint16_t gap_bin        # of the gap before its last request

cdef struct SizeStep:
    int64_t size_bytes      # both rise along the list
    int from_bin
    uint32_t next

cdef struct Popularity:
    double requests
    double keys
    double size_bytes


@cython.final
cdef class GapCounter:
    cdef GapTable table
    cdef KeyIndex keys
    cdef uint32_t max_keys
    cdef SizeStep* steps
    cdef uint32_t step_end, step_capacity, free_step
    cdef Popularity* popularity

    cdef int64_t scaled_limit_us
    cdef double mean_log_size, sized_requests

    cdef readonly int64_t requests, first_requests
    cdef readonly double first_request_bytes
    cdef readonly int last_exact_bin

    def __cinit__(self, GapTable table not None, uint32_t max_keys, int64_t scaled_limit_us=0):
        self.table = table
        self.keys = KeyIndex(sizeof(Key))
        self.max_keys = max_keys
        self.step_end = self.step_capacity = NO_STEP + 1
        self.popularity = <Popularity*>zeroed((table.never + 1) * sizeof(Popularity))
        self.scaled_limit_us = scaled_limit_us
        self.last_exact_bin = table.never - 1

    def __dealloc__(self):
        free(self.steps)
        free(self.popularity)

    def process(self, Batch batch not None):
        cdef Py_ssize_t position
        with nogil:
            for position in range(batch.count):
                if position + 16 < batch.count:
                    prefetch_slot(self.keys, batch.requests[position + 16].key_hash)
                    prefetch_entry(self.keys, batch.requests[position + 8].key_hash)
                self.add(&batch.requests[position])
                if self.keys.count > self.max_keys:
                    self.drop_idle_keys(batch.requests[position].time_us)
        self.requests += batch.count

    def finish(self, int64_t end_us):
        cdef uint32_t number
        cdef Key* key
        for number in range(NO_ENTRY + 1, self.keys.entry_end):
            key = <Key*>entry_at(self.keys, number)
            if key.requests:
                self.retire(key, self.stay_until(key, end_us))
        self.keys = KeyIndex(sizeof(Key))

    def popularity_cells(self):
        return (<char*>self.popularity)[:self.table.never * sizeof(Popularity)]

    cdef inline int add(self, const Request* request) except -1 nogil:
        cdef uint32_t number = find_entry(self.keys, request.key_hash)
        cdef Key* key
        cdef Stay stay
        cdef int hit_bin, gap_bin = self.table.never
        cdef double filter_hit_bytes, told_bytes = bytes_requested(request, request.size_bytes)
        add_request_bytes(self.table, 0, told_bytes)
        if number == NO_ENTRY:
            key = <Key*>entry_at(self.keys, self.keys.insert(request.key_hash))
            self.first_requests += 1
            self.first_request_bytes += told_bytes
        else:
            key = <Key*>entry_at(self.keys, number)
            stay = self.stay_until(key, request.time_us)
            stay.hits = not self.scaled_limit_us or (
                request.time_us - key.time_us < self.scaled_limit_us
            )
            # A key that had the filter TTL was new, so it knows only what that request told.
            filter_hit_bytes = bytes_requested(request, size_after(request, key.told_bytes))
            self.add_stay(key, &stay, stay.hits * filter_hit_bytes)
            if stay.hits:
                gap_bin = stay.bin
            hit_bin = max(gap_bin, <int>key.gap_bin)
            add_remembered_hit(self.table, hit_bin, 1, told_bytes)
            if request.size_bytes and not request.size_is_partial:
                self.free_steps(key)
            else:
                self.carry_size(key, request, gap_bin, hit_bin)
        key.time_us = request.time_us
        key.told_bytes = request.size_bytes
        key.gap_bin = gap_bin
        key.requests += key.requests < UINT32_MAX
        key.ttl_scale = self.next_scale(key) if self.scaled_limit_us else 1
        return 0

    cdef inline Stay stay_until(self, const Key* key, int64_t time_us) noexcept nogil:
        """Under s-TTL, time is counted in the key's own scale, and ends at `max_ttl`."""
        cdef int64_t length_us = time_us - key.time_us
        if self.scaled_limit_us:
            length_us = min(length_us, self.scaled_limit_us)
            length_us = <int64_t>min(length_us / <double>key.ttl_scale, 1e18)
        return Stay(bin_of(self.table, length_us), length_us, 0)

    cdef inline void add_stay(
        self, const Key* key, const Stay* stay, double hit_bytes
    ) noexcept nogil:
        cdef double scale = key.ttl_scale
        cdef int64_t size_bytes = key.told_bytes
        cdef uint32_t number = key.first_step
        cdef const SizeStep* step
        add_filtered_stay(self.table, key.gap_bin, stay, size_bytes * scale, hit_bytes)
        add_remembered_stay(self.table, key.gap_bin, stay, size_bytes * scale)
        while number != NO_STEP:
            step = &self.steps[number]
            add_remembered_stay(
                self.table, step.from_bin, stay, (step.size_bytes - size_bytes) * scale
            )
            size_bytes, number = step.size_bytes, step.next

    cdef int carry_size(
        self, Key* key, const Request* request, int gap_bin, int hit_bin
    ) except -1 nogil:
        """Keep the sizes above the one that `request` tells, for the TTLs that span its gap."""
        cdef uint32_t number = self.new_step()
        cdef SizeStep* step = &self.steps[number]
        step[0] = SizeStep(key.told_bytes, 0, key.first_step)
        while step.size_bytes <= request.size_bytes or (
            step.next != NO_STEP and self.steps[step.next].from_bin <= gap_bin
        ):
            number = self.release_step(number)
            if number == NO_STEP:
                break
            step = &self.steps[number]
        key.first_step = number
        if number == NO_STEP:
            return 0
        step.from_bin = max(step.from_bin, gap_bin)
        cdef int64_t size_bytes = request.size_bytes
        while request.sent_bytes == BYTES_NOT_LOGGED and number != NO_STEP:
            step = &self.steps[number]
            add_request_bytes(self.table, step.from_bin, step.size_bytes - size_bytes)
            add_remembered_hit(
                self.table, max(step.from_bin, hit_bin), 0, step.size_bytes - size_bytes
            )
            size_bytes, number = step.size_bytes, step.next
        return 0

    cdef inline uint32_t new_step(self) except 0 nogil:
        cdef uint32_t number = self.free_step
        if number != NO_STEP:
            self.free_step = self.steps[number].next
            return number
        if self.step_end == self.step_capacity:
            self.steps = <SizeStep*>resized(self.steps, 2 * sizeof(SizeStep) * self.step_capacity)
            self.step_capacity *= 2
        self.step_end += 1
        return self.step_end - 1

    cdef inline uint32_t release_step(self, uint32_t number) noexcept nogil:
        """Free a step, and return the one after it."""
        cdef uint32_t following = self.steps[number].next
        self.steps[number].next = self.free_step
        self.free_step = number
        return following

    cdef inline void free_steps(self, Key* key) noexcept nogil:
        while key.first_step != NO_STEP:
            key.first_step = self.release_step(key.first_step)

    cdef inline int64_t largest_size(self, const Key* key) noexcept nogil:
        cdef int64_t size_bytes = key.told_bytes
        cdef uint32_t number = key.first_step
        while number != NO_STEP:
            size_bytes, number = self.steps[number].size_bytes, self.steps[number].next
        return size_bytes

    cdef double next_scale(self, const Key* key) noexcept nogil:
        cdef double size_bytes = self.largest_size(key)
        if size_bytes == 0:
            return 1
        return next_size_scale(&self.mean_log_size, &self.sized_requests, SIZE_WINDOW, size_bytes)

    cdef void retire(self, Key* key, Stay stay) noexcept nogil:
        """Count a key's last stay, and its popularity."""
        cdef double size_bytes = self.largest_size(key)
        cdef Popularity* group = &self.popularity[bin_of(self.table, key.requests)]
        group.requests += key.requests
        group.keys += 1
        group.size_bytes += size_bytes
        self.add_stay(key, &stay, 0)
        self.free_steps(key)

    cdef int drop_idle_keys(self, int64_t now_us) except -1 nogil:
        cdef uint32_t* keys_by_bin = <uint32_t*>zeroed((self.table.never + 1) * sizeof(uint32_t))
        cdef uint32_t number, kept = 0
        cdef int position
        cdef Key* key
        for number in range(NO_ENTRY + 1, self.keys.entry_end):
            key = <Key*>entry_at(self.keys, number)
            if key.requests:
                keys_by_bin[self.idle_bin(key, now_us)] += 1
        for position in range(self.last_exact_bin + 1):
            kept += keys_by_bin[position]
            # An eighth is freed, so that the keys are not all searched for each new one.
            if kept > self.max_keys - self.max_keys // 8:
                self.last_exact_bin = position - 1
                break
        free(keys_by_bin)
        for number in range(NO_ENTRY + 1, self.keys.entry_end):
            key = <Key*>entry_at(self.keys, number)
            if key.requests and self.idle_bin(key, now_us) > self.last_exact_bin:
                self.retire(key, self.stay_until(key, now_us))
                self.keys.remove(number)
        return 0

    cdef inline int idle_bin(self, const Key* key, int64_t now_us) noexcept nogil:
        """The first TTL under which the key is still remembered."""
        if self.scaled_limit_us and now_us - key.time_us >= self.scaled_limit_us:
            return self.table.never
        return self.stay_until(key, now_us).bin
