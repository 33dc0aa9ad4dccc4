"""The replacement rules: LRU(m), RAND(m), FIFO(m) and CLIMB as one tree of lists, and h-LRU.

The papers' objects all have one size, so a promotion there is a swap of two objects. Here a
promoted object pushes out as many as it needs room for. They fall into its old list, which sheds
its own excess towards the root. With equal sizes that is exactly the papers' swap.

An object that is larger than a list never enters it. One of unknown size counts as one byte, so
that every capacity also bounds the number of keys.
"""

cimport cython
from libc.stdlib cimport free

from ttld.base.batch cimport size_after
from ttld.base.containers.key_index cimport NO_ENTRY, entry_at, find_entry
from ttld.base.memory cimport resized

MAX_LISTS = LIST_LIMIT
_RULES = {"lru": LRU, "fifo": FIFO, "random": RANDOM, "climb": CLIMB}


cdef class Cache:
    cdef int serve(
        self, const Request* request, const double* access, Found* found
    ) except -1 nogil:
        """Apply one request. `access` holds the chance of entering each list; NULL means 1."""
        with gil:
            raise NotImplementedError

    cdef int64_t key_count(self) noexcept:
        return self.index.count


@cython.final
cdef class ListCache(Cache):
    """Lists numbered from 1, each fed from its parent. Parent 0 is the world outside."""

    def __cinit__(
        self, str rule, capacities, parents, int virtual_lists, bint counts_objects, uint64_t seed
    ):
        cdef int number
        if not 0 < len(capacities) == len(parents) <= LIST_LIMIT:
            raise ValueError(f"a cache has 1 to {LIST_LIMIT} lists, each with one parent")
        self.rule = _RULES[rule]
        self.virtual_lists = virtual_lists
        self.counts_objects = counts_objects
        self.random_state = seed
        self.index = KeyIndex(sizeof(Entry))
        for number in range(len(capacities), 0, -1):
            if not 0 <= parents[number - 1] < number:
                raise ValueError("a list's parent must have a lower number")
            self.lists[number].capacity = capacities[number - 1]
            self.lists[number].parent = parents[number - 1]
            self.lists[number].next_sibling = self.lists[self.lists[number].parent].first_child
            self.lists[self.lists[number].parent].first_child = number

    def __dealloc__(self):
        for number in range(LIST_LIMIT + 1):
            free(self.lists[number].members)

    cdef int serve(
        self, const Request* request, const double* access, Found* found
    ) except -1 nogil:
        cdef uint32_t number = find_entry(self.index, request.key_hash)
        # Entry 0 stays zeroed, so an unknown key is OUTSIDE and has no size.
        found.list_number = _entry(self, number).list_number
        found.size_bytes = size_after(request, _entry(self, number).size_bytes)
        return self.update(number, request.key_hash, found.size_bytes, access)

    cdef int update(
        self, uint32_t number, uint64_t key_hash, int64_t size_bytes, const double* access
    ) except -1 nogil:
        """Serve a key whose entry number, or NO_ENTRY, is already looked up."""
        cdef uint8_t source = _entry(self, number).list_number
        cdef uint8_t target = _choose_child(self, source, access)
        cdef int64_t weight = _weight(self, size_bytes)
        if target != OUTSIDE and weight > self.lists[target].capacity:
            self.too_large += source == OUTSIDE
            target = OUTSIDE
        if number == NO_ENTRY:
            if target == OUTSIDE:
                return 0
            number = self.index.insert(key_hash)
            _entry(self, number).size_bytes = size_bytes
            return _promote(self, number, target, NO_ENTRY)

        cdef uint32_t vacancy = _entry(self, number).ahead
        if size_bytes != _entry(self, number).size_bytes:
            _count(self, _entry(self, number), -1)
            _entry(self, number).size_bytes = size_bytes
            _count(self, _entry(self, number), 1)
        if target != OUTSIDE:
            _unlink(self, number)
            _promote(self, number, target, vacancy if self.rule == FIFO else NO_ENTRY)
        elif weight > self.lists[source].capacity:
            _demote(self, number, NO_ENTRY)
        elif self.rule == LRU and vacancy != NO_ENTRY:
            _unlink(self, number)
            _link(self, number, source, NO_ENTRY)
        elif self.rule == CLIMB and vacancy != NO_ENTRY:
            _unlink(self, number)
            _link(self, number, source, _entry(self, vacancy).ahead)
        while source != OUTSIDE:
            while self.lists[source].used > self.lists[source].capacity:
                _demote(self, _victim(self, source), NO_ENTRY)
            source = self.lists[source].parent
        return 0


@cython.final
cdef class LruChain(Cache):
    """h-LRU: LRU lists of one capacity. A key enters each only while the one before has it."""

    cdef list chain
    cdef void* borrowed[LIST_LIMIT]  # `chain`, for use without the GIL

    def __cinit__(self, int64_t capacity, int lists, bint counts_objects):
        if not 0 < lists <= LIST_LIMIT:
            raise ValueError(f"a cache has 1 to {LIST_LIMIT} lists")
        self.chain = [ListCache("lru", [capacity], [0], 0, counts_objects, 0) for _ in range(lists)]
        for position, lru in enumerate(self.chain):
            self.borrowed[position] = <void*>lru
        self.virtual_lists = lists - 1
        self.counts_objects = counts_objects
        self.index = (<ListCache>self.chain[0]).index

    cdef int serve(
        self, const Request* request, const double* access, Found* found
    ) except -1 nogil:
        cdef uint32_t numbers[LIST_LIMIT]
        cdef int64_t known_bytes = 0
        cdef int position
        cdef void* lru
        found.list_number = OUTSIDE
        for position in range(self.virtual_lists + 1):
            lru = self.borrowed[position]
            numbers[position] = find_entry((<ListCache>lru).index, request.key_hash)
            if numbers[position] != NO_ENTRY:
                found.list_number = position + 1
                known_bytes = _entry(<ListCache>lru, numbers[position]).size_bytes
        found.size_bytes = size_after(request, known_bytes)
        for position in range(self.virtual_lists + 1):
            lru = self.borrowed[position]
            if position == 0 or numbers[position - 1] != NO_ENTRY or numbers[position] != NO_ENTRY:
                (<ListCache>lru).update(numbers[position], request.key_hash, found.size_bytes, NULL)
        self.held_bytes = (<ListCache>self.borrowed[self.virtual_lists]).held_bytes
        self.held_objects = (<ListCache>self.borrowed[self.virtual_lists]).held_objects
        self.too_large = (<ListCache>self.borrowed[0]).too_large
        return 0

    cdef int64_t key_count(self) noexcept:
        return sum([(<ListCache>lru).index.count for lru in self.chain])


cdef inline Entry* _entry(ListCache cache, uint32_t number) noexcept nogil:
    return <Entry*>entry_at(cache.index, number)


cdef inline int64_t _weight(ListCache cache, int64_t size_bytes) noexcept nogil:
    return 1 if cache.counts_objects or size_bytes == 0 else size_bytes


cdef inline uint64_t _random_word(ListCache cache) noexcept nogil:
    """SplitMix64. Nothing random looks at a key's hash, which differs between processes."""
    cache.random_state += 0x9E3779B97F4A7C15ULL
    return scramble(cache.random_state)


cdef uint8_t _choose_child(ListCache cache, uint8_t source, const double* access) noexcept nogil:
    """The list that this request promotes to, or OUTSIDE for none."""
    cdef uint8_t child = cache.lists[source].first_child
    if access == NULL or child == OUTSIDE:
        return child
    cdef double draw = (_random_word(cache) >> 11) / 9007199254740992.0
    while child != OUTSIDE and draw >= access[child - 1]:
        draw -= access[child - 1]
        child = cache.lists[child].next_sibling
    return child


cdef inline uint32_t _victim(ListCache cache, uint8_t list_number) noexcept nogil:
    cdef List* home = &cache.lists[list_number]
    if cache.rule == RANDOM:
        return home.members[((_random_word(cache) >> 32) * home.count) >> 32]
    return home.tail


cdef inline void _count(ListCache cache, Entry* entry, int sign) noexcept nogil:
    cache.lists[entry.list_number].used += sign * _weight(cache, entry.size_bytes)
    if entry.list_number > cache.virtual_lists:
        cache.held_bytes += sign * entry.size_bytes
        cache.held_objects += sign


cdef int _link(
    ListCache cache, uint32_t number, uint8_t list_number, uint32_t ahead
) except -1 nogil:
    """Put an entry just behind `ahead`, or at the head for NO_ENTRY."""
    cdef List* home = &cache.lists[list_number]
    cdef Entry* entry = _entry(cache, number)
    cdef uint32_t* link
    if cache.rule == RANDOM:
        if home.count == home.members_capacity:
            home.members = <uint32_t*>resized(home.members, (2 * <size_t>home.count + 16) * 4)
            home.members_capacity = 2 * home.count + 16
        home.members[home.count] = number
        entry.ahead = home.count
    else:
        link = &home.head if ahead == NO_ENTRY else &_entry(cache, ahead).behind
        entry.ahead, entry.behind = ahead, link[0]
        link[0] = number
        link = &home.tail if entry.behind == NO_ENTRY else &_entry(cache, entry.behind).ahead
        link[0] = number
    home.count += 1
    entry.list_number = list_number
    _count(cache, entry, 1)
    return 0


cdef void _unlink(ListCache cache, uint32_t number) noexcept nogil:
    cdef Entry* entry = _entry(cache, number)
    cdef List* home = &cache.lists[entry.list_number]
    cdef uint32_t* link
    _count(cache, entry, -1)
    home.count -= 1
    if cache.rule == RANDOM:
        home.members[entry.ahead] = home.members[home.count]
        _entry(cache, home.members[home.count]).ahead = entry.ahead
    else:
        link = &home.head if entry.ahead == NO_ENTRY else &_entry(cache, entry.ahead).behind
        link[0] = entry.behind
        link = &home.tail if entry.behind == NO_ENTRY else &_entry(cache, entry.behind).ahead
        link[0] = entry.ahead


cdef int _promote(
    ListCache cache, uint32_t number, uint8_t target, uint32_t vacancy
) except -1 nogil:
    """Put an unlinked entry into `target`. Those that it pushes out go behind `vacancy`."""
    cdef List* home = &cache.lists[target]
    while home.used + _weight(cache, _entry(cache, number).size_bytes) > home.capacity:
        _demote(cache, _victim(cache, target), vacancy)
    return _link(cache, number, target, home.tail if cache.rule == CLIMB else NO_ENTRY)


cdef int _demote(ListCache cache, uint32_t number, uint32_t vacancy) except -1 nogil:
    """Move an entry to the nearest list towards the root that is large enough, or forget it."""
    cdef Entry* entry = _entry(cache, number)
    cdef uint8_t target = cache.lists[entry.list_number].parent
    _unlink(cache, number)
    while target != OUTSIDE and _weight(cache, entry.size_bytes) > cache.lists[target].capacity:
        target = cache.lists[target].parent
        vacancy = NO_ENTRY
    if target == OUTSIDE:
        cache.index.remove(number)
        return 0
    return _link(cache, number, target, vacancy)
