cdef void* grown_pooled_table(
    void* old, size_t old_bytes, size_t size_bytes, bint may_be_huge
) except NULL nogil
cdef void* filled_pooled_table(size_t size_bytes) except NULL nogil
cdef void free_pooled_table(void* block, size_t size_bytes) noexcept nogil
