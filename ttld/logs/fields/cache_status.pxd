from ttld.base.batch cimport Text

# By weight: in a status of several words, such as TCP_REFRESH_HIT, the heaviest decides.
cdef enum CacheStatus:
    NOT_A_STATUS
    FROM_CACHE
    FROM_ORIGIN
    STALE_FROM_CACHE
    BYPASSED


cdef CacheStatus read_cache_status(Text text) noexcept nogil
