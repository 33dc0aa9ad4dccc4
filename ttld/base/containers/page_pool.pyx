"""The tables of pages.pxd, but those of middle size share huge pages.

Hundreds of content types have hundreds of such tables. In small pages of their own, each lookup
waits for its page to be found, and each growth interrupts the other threads. A huge page goes back
to the kernel with its last table.
"""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.stdint cimport uint8_t, uintptr_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from ttld.base.containers.pages cimport (
    HUGE_PAGE_BYTES, filled_table, free_table, grown_table, munmap,
)
from ttld.base.memory cimport zeroed

cdef enum:
    UNIT_BYTES = 4096
    UNITS = HUGE_PAGE_BYTES // UNIT_BYTES
    LEAST_POOLED_BYTES = 4 * UNIT_BYTES
    MOST_POOLED_BYTES = HUGE_PAGE_BYTES // 2

cdef struct Page:
    char* start
    Page* next
    size_t free_units
    uint8_t is_taken[<int>UNITS]

cdef Page* first_page = NULL
cdef PyThread_type_lock lock = PyThread_allocate_lock()    # a sweep has a thread for each replay
if lock == NULL:
    raise MemoryError


cdef void* grown_pooled_table(
    void* old, size_t old_bytes, size_t size_bytes, bint may_be_huge
) except NULL nogil:
    cdef void* block
    if _is_pooled(size_bytes):
        block = _take(size_bytes)
    elif _is_pooled(old_bytes):
        block = grown_table(NULL, 0, size_bytes, may_be_huge)
    else:
        return grown_table(old, old_bytes, size_bytes, may_be_huge)
    memcpy(block, old, old_bytes)
    free_pooled_table(old, old_bytes)
    return block


cdef void* filled_pooled_table(size_t size_bytes) except NULL nogil:
    return _take(size_bytes) if _is_pooled(size_bytes) else filled_table(size_bytes)


cdef void free_pooled_table(void* block, size_t size_bytes) noexcept nogil:
    if not _is_pooled(size_bytes):
        free_table(block, size_bytes)
        return
    PyThread_acquire_lock(lock, WAIT_LOCK)
    cdef Page** link = &first_page
    while <uintptr_t>block - <uintptr_t>link[0].start >= HUGE_PAGE_BYTES:
        link = &link[0].next
    cdef Page* page = link[0]
    memset(page.is_taken + (<char*>block - page.start) // UNIT_BYTES, False, _units(size_bytes))
    page.free_units += _units(size_bytes)
    if page.free_units == UNITS:
        link[0] = page.next
        munmap(page.start, HUGE_PAGE_BYTES)
        free(page)
    PyThread_release_lock(lock)


cdef inline bint _is_pooled(size_t size_bytes) noexcept nogil:
    return LEAST_POOLED_BYTES <= size_bytes <= MOST_POOLED_BYTES


cdef inline size_t _units(size_t size_bytes) noexcept nogil:
    return (size_bytes + UNIT_BYTES - 1) // UNIT_BYTES


cdef void* _take(size_t size_bytes) except NULL nogil:
    cdef char* block = _take_from_first(_units(size_bytes))
    cdef Page* page
    if block == NULL:
        # Outside the lock: raising MemoryError takes the GIL, whose holder may wait for the lock.
        page = _new_page()
        block = _take_from(page, _units(size_bytes))
        _append(page)
    return memset(block, 0, size_bytes)


cdef char* _take_from_first(size_t units) noexcept nogil:
    """From the oldest page with room, so that the newer ones can empty. NULL if none has."""
    cdef char* block = NULL
    PyThread_acquire_lock(lock, WAIT_LOCK)
    cdef Page* page = first_page
    while page and not block:
        block, page = _take_from(page, units), page.next
    PyThread_release_lock(lock)
    return block


cdef void _append(Page* page) noexcept nogil:
    cdef Page** link = &first_page
    PyThread_acquire_lock(lock, WAIT_LOCK)
    while link[0]:
        link = &link[0].next
    link[0] = page
    PyThread_release_lock(lock)


cdef inline char* _take_from(Page* page, size_t units) noexcept nogil:
    cdef size_t unit, run = 0
    for unit in range(UNITS if page.free_units >= units else 0):
        run = 0 if page.is_taken[unit] else run + 1
        if run == units:
            memset(page.is_taken + unit + 1 - units, True, units)
            page.free_units -= units
            return page.start + (unit + 1 - units) * UNIT_BYTES
    return NULL


cdef Page* _new_page() except NULL nogil:
    """A huge page starts at a multiple of its size, and older kernels do not choose one."""
    cdef Page* page = <Page*>zeroed(sizeof(Page))
    cdef char* room = NULL
    try:
        room = <char*>grown_table(NULL, 0, 2 * HUGE_PAGE_BYTES)
    finally:
        if room == NULL:
            free(page)
    cdef size_t skipped_bytes = -<uintptr_t>room % HUGE_PAGE_BYTES
    page.start, page.free_units = room + skipped_bytes, UNITS
    if skipped_bytes:
        munmap(room, skipped_bytes)
    munmap(page.start + HUGE_PAGE_BYTES, HUGE_PAGE_BYTES - skipped_bytes)
    return page
