from ttld.base.batch cimport CacheState, Text


cdef CacheState read_cache_status(Text text) noexcept nogil
