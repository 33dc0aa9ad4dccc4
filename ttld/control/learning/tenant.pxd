cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from ttld.base.wide cimport uint128
from ttld.control.key_table cimport KeyTable
from ttld.control.learning.classes cimport AGE_BINS, CLASSES, bin_start_us
from ttld.control.learning.life_table cimport LifeTable, first_bin_from
from ttld.control.learning.values cimport Charges, charge_for, hit_value
from ttld.control.tally cimport Hits

cdef enum:
    TTL_SAMPLE_PERIOD = 16    # requests between two that count towards the typical TTL

# Saved by field name.
cdef struct TenantState:
    uint64_t dropped_keys       # at `max_keys`, while this cache or the LRU held their objects
    uint32_t unfitted_rounds
    double mean_request_bytes   # this and the next are the whole space's, at this type's last fit
    double price                # 0 while all remembered objects would fit
    double expired_lines        # fading counts of what the proxy did with an expired copy
    double reused_lines


@cython.final
cdef class Tenant:
    cdef LifeTable life
    cdef KeyTable table
    cdef TenantState state
    cdef Hits lru
    cdef uint32_t ttl_counts[AGE_BINS + 1]
    cdef uint8_t number           # within its history
    cdef bint fills_space
    cdef bint is_enforced
    cdef double weight
    cdef int maximize
    cdef Charges charges
    cdef int64_t min_ttl_us
    cdef int64_t max_ttl_us
    cdef readonly uint32_t keys
    cdef uint128 held_bytes       # the part of `table`'s account that is held by eviction order
    cdef uint32_t held_objects
    cdef uint32_t* queues[CLASSES]    # each class's eviction queues, by size. They may be NULL

    cdef void note_ttl(self, int bin_number) noexcept nogil
    cdef double typical_ttl_seconds(self) noexcept nogil
    cdef void move_in(self, uint8_t number) noexcept


cdef inline double bytes_a_value(Tenant tenant, int64_t size_bytes) noexcept nogil:
    """Times an object's wait, this is its cost: the byte-seconds that a unit of value takes."""
    size_bytes = max(size_bytes, 1)
    return charge_for(&tenant.charges, size_bytes) / (
        tenant.weight * hit_value(tenant.maximize, size_bytes, tenant.state.mean_request_bytes)
    )


cdef inline int ttl_bin(Tenant tenant, int history_class, double wait_seconds) noexcept nogil:
    """The age at which a hit would take longer than this."""
    if not tenant.life.rows[history_class]:
        return 0
    return first_bin_from(tenant.life.rows[history_class], wait_seconds)


cdef inline int64_t bounded_ttl_us(Tenant tenant, int bin_number) noexcept nogil:
    if bin_number == AGE_BINS:
        return tenant.max_ttl_us
    return min(max(bin_start_us(bin_number), tenant.min_ttl_us), tenant.max_ttl_us)


cdef inline void count_keys(Tenant tenant, int change) noexcept nogil:
    tenant.keys += change
