# Raw memory for the compiled modules.

from libc.stdlib cimport calloc, realloc

cdef extern from *:
    """
    /* GCC drops calls of a function that only prefetches, unless something in it is volatile. */
    #define ttld_fetch(address, locality) \\
        do { __builtin_prefetch(address, 0, locality); __asm__ volatile(""); } while (0)
    #define ttld_prefetch(address) ttld_fetch(address, 3)
    #define ttld_prefetch_once(address) ttld_fetch(address, 0)
    """
    void prefetch "ttld_prefetch" (const void*) noexcept nogil
    # For what is read once, and should not push the tables out of the processor's caches.
    void prefetch_once "ttld_prefetch_once" (const void*) noexcept nogil


cdef inline void prefetch_all(const void* start, size_t size_bytes) noexcept nogil:
    cdef size_t line
    for line in range((size_bytes + 63) // 64):
        prefetch(<const char*>start + 64 * line)
    prefetch(<const char*>start + size_bytes - 1)


cdef inline void* resized(void* block, size_t size_bytes) except NULL nogil:
    """`realloc` that raises MemoryError and then leaves `block` valid."""
    block = realloc(block, size_bytes if size_bytes else 1)
    if block == NULL:
        with gil:
            raise MemoryError
    return block


cdef inline void* zeroed(size_t size_bytes) except NULL nogil:
    cdef void* block = calloc(size_bytes if size_bytes else 1, 1)
    if block == NULL:
        with gil:
            raise MemoryError
    return block
