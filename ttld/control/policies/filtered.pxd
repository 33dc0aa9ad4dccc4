# f-TTL: a new key gets a share of the TTL. d-TTL is the case in which that share is 1.

from ttld.control.ttl_loop cimport Grant, TtlLoop, lift


cdef inline Grant filtered_grant(TtlLoop loop) noexcept nogil:
    cdef double ttl_seconds = loop.state.ttl_seconds, share = max(loop.state.share, 0.0)
    share += (1 - share) * lift(ttl_seconds, loop.max_ttl_seconds)
    return Grant(ttl_seconds * share, ttl_seconds)
