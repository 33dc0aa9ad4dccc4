# A binary heap of numbered items, least first, in which any item's rank can change.

from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free

from ttld.base.memory cimport resized

cdef struct Ranked:
    int64_t rank
    int64_t tie_breaker
    uint32_t number

cdef struct Heap:
    Ranked* items         # from position 1
    uint32_t* positions   # by number; 0 if the item is not in the heap
    uint32_t count
    uint32_t room


cdef inline int make_heap_room(Heap* heap, uint32_t number) except -1 nogil:
    """Call before the first use of a number."""
    cdef uint32_t position, room = 2 * number + 16
    if number >= heap.room:
        heap.items = <Ranked*>resized(heap.items, (room + 1) * sizeof(Ranked))
        heap.positions = <uint32_t*>resized(heap.positions, room * sizeof(uint32_t))
        for position in range(heap.room, room):
            heap.positions[position] = 0
        heap.room = room
    return 0


cdef inline void free_heap(Heap* heap) noexcept nogil:
    free(heap.items)
    free(heap.positions)


cdef inline bint _goes_before(const Ranked* first, const Ranked* second) noexcept nogil:
    return first.rank < second.rank or (
        first.rank == second.rank and first.tie_breaker < second.tie_breaker
    )


cdef inline void _put(Heap* heap, uint32_t position, const Ranked* item) noexcept nogil:
    heap.items[position] = item[0]
    heap.positions[item.number] = position


cdef inline void _settle(Heap* heap, uint32_t position, Ranked item) noexcept nogil:
    cdef uint32_t child
    while position > 1 and _goes_before(&item, &heap.items[position >> 1]):
        _put(heap, position, &heap.items[position >> 1])
        position >>= 1
    while 2 * position <= heap.count:
        child = 2 * position
        child += child < heap.count and _goes_before(&heap.items[child + 1], &heap.items[child])
        if not _goes_before(&heap.items[child], &item):
            break
        _put(heap, position, &heap.items[child])
        position = child
    _put(heap, position, &item)


cdef inline void set_rank(Heap* heap, Ranked item) noexcept nogil:
    """Add the item, or move it."""
    cdef uint32_t position = heap.positions[item.number]
    if position == 0:
        heap.count += 1
        position = heap.count
    _settle(heap, position, item)


cdef inline void remove_from_heap(Heap* heap, uint32_t number) noexcept nogil:
    cdef uint32_t position = heap.positions[number]
    if position:
        heap.positions[number] = 0
        heap.count -= 1
        if position <= heap.count:
            _settle(heap, position, heap.items[heap.count + 1])
