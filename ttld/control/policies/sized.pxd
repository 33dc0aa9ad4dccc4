# s-TTL: f-TTL's TTLs, shorter for a large object and longer for a small one.

from libc.stdint cimport int64_t

from ttld.control.policies.filtered cimport filtered_grant
from ttld.control.policies.size_scale cimport next_size_scale
from ttld.control.ttl_loop cimport LONG_WINDOWS, Grant, TtlLoop, lift, within


cdef inline Grant sized_grant(TtlLoop loop, int64_t size_bytes) noexcept nogil:
    cdef Grant typical = filtered_grant(loop)
    if size_bytes == 0:
        return typical
    cdef double scale = next_size_scale(
        &loop.state.mean_log_size, &loop.state.sized_requests, LONG_WINDOWS * loop.state.window,
        size_bytes,
    )
    if typical.again_seconds == 0:
        return typical
    # Large objects are lifted like the filter, so that s-TTL's ceiling is d-TTL's.
    scale = max(scale, lift(loop.state.ttl_seconds, loop.max_ttl_seconds))
    cdef double ttl_seconds = within(
        typical.again_seconds * scale, loop.min_ttl_seconds, loop.max_ttl_seconds
    )
    return Grant(ttl_seconds * (typical.first_seconds / typical.again_seconds), ttl_seconds)
