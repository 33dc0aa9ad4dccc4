from ttld.base.branch_hints cimport is_rare
from ttld.control.ttl_loop cimport LoopState, TtlLoop


cdef void end_stride(TtlLoop loop) noexcept nogil


cdef inline void learn(
    TtlLoop loop, double pause_seconds, double sent_bytes, bint hit
) noexcept nogil:
    """Add a request to the stride, and move the TTL if that completes it."""
    cdef LoopState* state = &loop.state
    state.requests += 1
    state.stride_requests += 1
    state.stride_hits += hit
    state.stride_bytes += sent_bytes
    state.stride_hit_bytes += sent_bytes * hit
    state.stride_square_bytes += sent_bytes * sent_bytes
    state.stride_seconds += pause_seconds
    if is_rare(
        state.stride_requests >= loop.full_stride_requests
        or state.stride_seconds >= loop.full_stride_seconds
    ):
        end_stride(loop)
