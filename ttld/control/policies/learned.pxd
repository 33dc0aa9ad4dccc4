# l-TTL for a target: an object stays until its next hit would cost more than the loop's price.

from libc.stdint cimport int64_t

from ttld.base.batch cimport MICROSECONDS
from ttld.control.learning.record cimport Record
from ttld.control.learning.tenant cimport TTL_SAMPLE_PERIOD, Tenant, bounded_ttl_us, ttl_bin
from ttld.control.policies.size_scale cimport next_size_scale
from ttld.control.ttl_loop cimport LONG_WINDOWS, Grant, TtlLoop


cdef inline Grant learned_grant(
    TtlLoop loop, Tenant tenant, const Record* record, int64_t size_bytes
) noexcept nogil:
    cdef double wait_seconds = loop.state.ttl_seconds
    if not loop.counts_bytes and size_bytes:
        wait_seconds *= next_size_scale(
            &loop.state.mean_log_size, &loop.state.sized_requests, LONG_WINDOWS * loop.state.window,
            size_bytes,
        )
    cdef int bin_number = ttl_bin(tenant, record.history_class, wait_seconds)
    if tenant.life.requests % TTL_SAMPLE_PERIOD == 0:
        tenant.note_ttl(bin_number)
    cdef double ttl_seconds = bounded_ttl_us(tenant, bin_number) / <double>MICROSECONDS
    return Grant(ttl_seconds, ttl_seconds)
