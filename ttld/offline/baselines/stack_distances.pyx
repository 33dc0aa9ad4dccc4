"""How large an LRU cache each request needs in order to hit, from one pass (Mattson et al., 1970).

An LRU cache still holds an object if it has room for that object and for all others that were
requested since. Each key stands in a slot, in the order of last requests, and a Fenwick tree sums
the sizes in the later slots.

Past `max_keys`, half of the keys are dropped by their hash, and the others count double
(Waldspurger et al., 2015). So memory is bounded, however long the log.
"""

cimport cython
from libc.math cimport frexp
from libc.stdint cimport UINT32_MAX, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from ttld.base.batch cimport Batch, Request, bytes_requested, size_after
from ttld.base.containers.key_index cimport (
    NO_ENTRY, KeyIndex, entry_at, find_entry, prefetch_entry, prefetch_slot
)
from ttld.base.memory cimport resized, zeroed

cdef enum:
    PER_OCTAVE = 128
    BIN_COUNT = 62 * 128
    FIRST_TIME = 62 * 128    # the bin of requests that miss at any capacity
    LEAST_SLOTS = 1024
    LOOK_AHEAD = 8

BINS_PER_OCTAVE = PER_OCTAVE

cdef struct Key:
    uint64_t key_hash
    int64_t size_bytes
    uint32_t slot
    uint32_t sample_hash

cdef struct Sums:
    double requests
    double request_bytes


@cython.final
cdef class _Stack:
    cdef KeyIndex keys
    cdef uint32_t max_keys
    cdef int64_t overhead_bytes, block_bytes
    cdef uint32_t highest_sampled   # of the sample hashes
    cdef double keys_per_sampled
    cdef uint32_t* key_in_slot      # slots count from 1
    cdef double* tree
    cdef uint32_t slot_count, last_slot
    cdef double held_bytes
    cdef Sums total
    cdef Sums* bins

    def __cinit__(self, uint32_t max_keys, int64_t overhead_bytes, int64_t block_bytes):
        self.overhead_bytes, self.block_bytes = overhead_bytes, block_bytes
        self.keys = KeyIndex(sizeof(Key))
        self.max_keys = max_keys
        self.highest_sampled = UINT32_MAX
        self.keys_per_sampled = 1
        self.bins = <Sums*>zeroed((BIN_COUNT + 1) * sizeof(Sums))

    def __dealloc__(self):
        free(self.key_in_slot)
        free(self.tree)
        free(self.bins)

    cdef inline int add(self, const Request* request) except -1 nogil:
        self.total.requests += 1
        if request.sample_hash > self.highest_sampled:
            self.total.request_bytes += bytes_requested(request, request.size_bytes)
            return 0
        if self.last_slot == self.slot_count:
            self.close_ranks()
        cdef uint32_t number = find_entry(self.keys, request.key_hash)
        cdef int distance_bin = FIRST_TIME
        cdef Key* key
        if number == NO_ENTRY:
            number = self.keys.insert(request.key_hash)
            key = <Key*>entry_at(self.keys, number)
            key.size_bytes, key.sample_hash = 0, request.sample_hash
        else:
            key = <Key*>entry_at(self.keys, number)
            distance_bin = _bin_of(
                self.weight(key) + self.keys_per_sampled * self.bytes_after(key.slot)
            )
            self.place(key.slot, NO_ENTRY, -self.weight(key))
        key.size_bytes = size_after(request, key.size_bytes)
        self.last_slot += 1
        key.slot = self.last_slot
        self.place(key.slot, number, self.weight(key))
        cdef double request_bytes = bytes_requested(request, key.size_bytes)
        self.total.request_bytes += request_bytes
        self.bins[distance_bin].requests += self.keys_per_sampled
        self.bins[distance_bin].request_bytes += self.keys_per_sampled * request_bytes
        if self.keys.count > self.max_keys and self.highest_sampled:
            self.highest_sampled >>= 1
            self.keys_per_sampled *= 2
            self.close_ranks()
        return 0

    cdef inline double weight(self, const Key* key) noexcept nogil:
        """As in the simulated LRU, an object of unknown size counts as one byte."""
        cdef int64_t stored_bytes = max(key.size_bytes + self.overhead_bytes, 1)
        return (stored_bytes + self.block_bytes - 1) & -self.block_bytes

    cdef inline double bytes_after(self, uint32_t slot) noexcept nogil:
        cdef double later_bytes = self.held_bytes
        while slot:
            later_bytes -= self.tree[slot]
            slot &= slot - 1
        return max(later_bytes, 0.0)

    cdef inline void place(self, uint32_t slot, uint32_t number, double added_bytes) noexcept nogil:
        self.key_in_slot[slot] = number
        self.held_bytes += added_bytes
        while slot <= self.slot_count:
            self.tree[slot] += added_bytes
            slot += slot & (~slot + 1)

    cdef int close_ranks(self) except -1 nogil:
        """Move the sampled keys to the first slots, drop the others, and sum the tree afresh."""
        cdef uint32_t slot, number, parent, kept = 0
        cdef Key* key
        for slot in range(1, self.last_slot + 1):
            number = self.key_in_slot[slot]
            if number == NO_ENTRY:
                continue
            key = <Key*>entry_at(self.keys, number)
            if key.sample_hash > self.highest_sampled:
                self.keys.remove(number)
            else:
                kept += 1
                key.slot, self.key_in_slot[kept] = kept, number
        cdef size_t length = 2 * kept + LEAST_SLOTS + 1
        self.key_in_slot = <uint32_t*>resized(self.key_in_slot, length * sizeof(uint32_t))
        self.tree = <double*>resized(self.tree, length * sizeof(double))
        memset(self.tree, 0, length * sizeof(double))
        self.last_slot, self.slot_count, self.held_bytes = kept, length - 1, 0
        for slot in range(1, self.slot_count + 1):
            if slot <= kept:
                key = <Key*>entry_at(self.keys, self.key_in_slot[slot])
                self.tree[slot] += self.weight(key)
                self.held_bytes += self.weight(key)
            parent = slot + (slot & (~slot + 1))
            if parent <= self.slot_count:
                self.tree[parent] += self.tree[slot]
        return 0


@cython.final
cdef class StackDistances:
    cdef list stacks
    cdef void** stack_of_type  # borrowed from `stacks`, for use without the GIL
    cdef Py_ssize_t type_count

    def __cinit__(self, cache_of_type, max_keys, overhead_bytes, block_bytes):
        numbers = [number for number in cache_of_type if number is not None]
        count = max(numbers, default=-1) + 1
        self.stacks = [_Stack(max_keys, overhead_bytes, block_bytes) for _ in range(count)]
        self.type_count = len(cache_of_type)
        self.stack_of_type = <void**>zeroed(self.type_count * sizeof(void*))
        for position, number in enumerate(cache_of_type):
            if number is not None:
                self.stack_of_type[position] = <void*>self.stacks[number]

    def __dealloc__(self):
        free(self.stack_of_type)

    def process(self, Batch batch not None):
        cdef Py_ssize_t position
        cdef const Request* request
        cdef void* stack
        with nogil:
            for position in range(batch.count):
                request = &batch.requests[position]
                if request.content_type >= self.type_count:
                    with gil:
                        raise IndexError("a request's content type is not in the config")
                stack = self.stack_of_type[request.content_type]
                if stack == NULL:
                    continue
                if position + 2 * LOOK_AHEAD < batch.count:
                    prefetch_slot((<_Stack>stack).keys, request[2 * LOOK_AHEAD].key_hash)
                    prefetch_entry((<_Stack>stack).keys, request[LOOK_AHEAD].key_hash)
                (<_Stack>stack).add(request)

    def counts(self, Py_ssize_t cache):
        cdef _Stack stack = self.stacks[cache]
        return (
            (<char*>stack.bins)[:(BIN_COUNT + 1) * sizeof(Sums)],
            stack.total.requests,
            stack.total.request_bytes,
            stack.held_bytes * stack.keys_per_sampled,
        )


cdef inline int _bin_of(double distance_bytes) noexcept nogil:
    """Bin n holds the distances below 2^(n ÷ 128, rounded down) × (1 + (n mod 128 + 1) ÷ 128)."""
    cdef int exponent
    cdef double mantissa = frexp(distance_bytes, &exponent)
    return min((exponent - 1) * PER_OCTAVE + <int>((2 * mantissa - 1) * PER_OCTAVE), BIN_COUNT - 1)
