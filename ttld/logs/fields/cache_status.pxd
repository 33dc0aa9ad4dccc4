from ttld.base.batch cimport CACHE_PASS, Text

cdef enum:
    UNKNOWN_WORD = CACHE_PASS + 1


# Both return a CacheState. The first may also return UNKNOWN_WORD.
cdef int read_cache_status(Text text) noexcept nogil
cdef int recognise_cache_status(Text text) noexcept nogil
