# Zeroed memory for large tables, straight from the kernel and in huge pages where it has them.
# With millions of keys in small pages, finding the page costs more than the rest of a request.
# And malloc would keep every block that a table has outgrown.

from libc.stdlib cimport free
from libc.string cimport memcpy

from ttld.base.memory cimport zeroed

cdef extern from *:
    """
    #include <sys/mman.h>

    static void* map_pages(void* old, size_t old_bytes, size_t size_bytes) {
        void* block;
    #ifdef __linux__
        if (old) {
            block = mremap(old, old_bytes, size_bytes, MREMAP_MAYMOVE);
            return block == MAP_FAILED ? NULL : block;
        }
    #endif
        block = mmap(NULL, size_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
        if (block == MAP_FAILED) return NULL;
        if (old) {
            memcpy(block, old, old_bytes);
            munmap(old, old_bytes);
        }
        return block;
    }

    static void ask_for_huge_pages(void* block, size_t size_bytes) {
    #ifdef MADV_HUGEPAGE
        madvise(block, size_bytes, MADV_HUGEPAGE);
    #endif
    }

    static void ask_for_pages_now(void* block, size_t size_bytes) {
    #ifdef MADV_POPULATE_WRITE
        madvise(block, size_bytes, MADV_POPULATE_WRITE);
    #endif
    }
    """
    void* map_pages(void* old, size_t old_bytes, size_t size_bytes) noexcept nogil
    void ask_for_huge_pages(void* block, size_t size_bytes) noexcept nogil
    void ask_for_pages_now(void* block, size_t size_bytes) noexcept nogil
    int munmap(void* block, size_t size_bytes) noexcept nogil

cdef enum:
    LEAST_MAPPED_BYTES = 131072
    HUGE_PAGE_BYTES = 2097152


cdef inline size_t _whole_pages(size_t size_bytes) noexcept nogil:
    cdef size_t unit = LEAST_MAPPED_BYTES if size_bytes < HUGE_PAGE_BYTES else HUGE_PAGE_BYTES
    return (size_bytes + unit - 1) // unit * unit


cdef inline void* grown_table(
    void* old, size_t old_bytes, size_t size_bytes, bint may_be_huge=True
) except NULL nogil:
    """A block that takes the place and the content of `old`, which may be NULL."""
    cdef bint was_mapped = old_bytes >= LEAST_MAPPED_BYTES
    cdef void* block
    if size_bytes < LEAST_MAPPED_BYTES:
        block = zeroed(size_bytes)
    else:
        block = map_pages(
            old if was_mapped else NULL, _whole_pages(old_bytes), _whole_pages(size_bytes)
        )
    if block == NULL:
        with gil:
            raise MemoryError
    if may_be_huge and size_bytes >= HUGE_PAGE_BYTES:
        ask_for_huge_pages(block, _whole_pages(size_bytes))
    if old != NULL and not was_mapped:
        memcpy(block, old, old_bytes)
        free(old)
    return block


cdef inline void* filled_table(size_t size_bytes) except NULL nogil:
    """For a table that is used all over at once.

    A page that is read before it is written faults twice, and interrupts the other threads.
    """
    cdef void* block = grown_table(NULL, 0, size_bytes)
    if size_bytes >= LEAST_MAPPED_BYTES:
        ask_for_pages_now(block, size_bytes)
    return block


cdef inline void free_table(void* block, size_t size_bytes) noexcept nogil:
    if size_bytes < LEAST_MAPPED_BYTES:
        free(block)
    else:
        munmap(block, _whole_pages(size_bytes))
