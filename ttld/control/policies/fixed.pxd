# The TTLs that the operator gave.

from ttld.control.ttl_loop cimport Grant, TtlLoop


cdef inline Grant fixed_grant(TtlLoop loop) noexcept nogil:
    return Grant(loop.fixed_filter_ttl_seconds, loop.state.ttl_seconds)
