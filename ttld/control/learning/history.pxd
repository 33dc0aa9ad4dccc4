cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from ttld.base.containers.key_index cimport NO_ENTRY, KeyIndex
from ttld.base.memory cimport prefetch
from ttld.control.learning.classes cimport MOST_REQUESTS, NO_CLASS, age_bin
from ttld.control.learning.life_table cimport Row, expose
from ttld.control.learning.record cimport (
    ONE_MORE_VARIANT, SWEEP_PARITY, Record, record_at,
)
from ttld.control.learning.tenant cimport Tenant, bytes_a_value
from ttld.control.learning.values cimport charge_for

cdef enum:
    MAX_TENANTS = 256
    COST_BITS = 21        # of a float, which are dropped to give four bins an octave
    COST_BINS = 1024

cdef enum Phase:
    WAITING
    SWEEPING
    FITTING

# Saved by field name. Requests are those that teach.
cdef struct HistoryState:
    int64_t clock_us        # the log's time, but a microsecond further for each request at least
    int64_t swept_us        # when the latest sweep began
    int64_t earlier_swept_us
    int64_t room_bytes      # what the space could hold at that time
    uint64_t requests
    uint64_t next_step      # the request at which the phase goes on
    uint64_t next_sweep
    uint32_t next_tenant
    int phase
    int parity


@cython.final
cdef class History:
    cdef KeyIndex index
    cdef HistoryState state
    cdef PyObject* tenants[MAX_TENANTS]
    cdef readonly list tenant_list
    cdef uint32_t tenant_count
    cdef uint64_t bytes_by_cost[COST_BINS]    # of the remembered objects, as the sweep finds them
    cdef uint32_t sweep_cursor
    cdef uint32_t sweep_end
    # All records lie in one list by their last request. These are places in it, or NO_ENTRY for its
    # end. Before each, no record is of the kind named.
    cdef uint32_t oldest
    cdef uint32_t newest
    cdef uint32_t oldest_held
    cdef uint32_t oldest_in_lru
    cdef uint32_t oldest_not_overdue

    cdef void forget(self, uint32_t number) noexcept nogil
    cdef int refit_step(self, int64_t room_bytes) noexcept nogil
    cdef double price(self) noexcept nogil
    cdef int link_by_time(self) except -1


cdef inline void unlink(History history, uint32_t number) noexcept nogil:
    cdef Record* record = record_at(history.index, number)
    cdef uint32_t older = record.older, newer = record.newer
    if older != NO_ENTRY:
        record_at(history.index, older).newer = newer
    else:
        history.oldest = newer
    if newer != NO_ENTRY:
        record_at(history.index, newer).older = older
    else:
        history.newest = older
    if history.oldest_held == number:
        history.oldest_held = newer
    if history.oldest_in_lru == number:
        history.oldest_in_lru = newer
    if history.oldest_not_overdue == number:
        history.oldest_not_overdue = newer


cdef inline void link_as_newest(History history, uint32_t number) noexcept nogil:
    cdef Record* record = record_at(history.index, number)
    record.older, record.newer = history.newest, NO_ENTRY
    if history.newest != NO_ENTRY:
        record_at(history.index, history.newest).newer = number
    else:
        history.oldest = number
    history.newest = number
    if history.oldest_held == NO_ENTRY:
        history.oldest_held = number
    if history.oldest_in_lru == NO_ENTRY:
        history.oldest_in_lru = number
    if history.oldest_not_overdue == NO_ENTRY:
        history.oldest_not_overdue = number


cdef inline void prefetch_record(KeyIndex index, uint32_t number) noexcept nogil:
    prefetch(record_at(index, number))
    prefetch(&record_at(index, number).queue_newer)


cdef inline void sweep_record(History history, Record* record) noexcept nogil:
    """Count the key as it was when the sweep began, unless that is done. Call before any change."""
    if (record.flags & SWEEP_PARITY) != history.state.parity:
        record.flags ^= SWEEP_PARITY
        if record.history_class != NO_CLASS:
            _count_wait(history, <Tenant>history.tenants[record.tenant], record)


cdef inline void _count_wait(History history, Tenant tenant, const Record* record) noexcept nogil:
    cdef Row* row = tenant.life.rows[record.history_class]
    cdef int64_t age_us = max(history.state.swept_us - record.last_us, 0), charged_bytes
    cdef int variants = 1 + record.flags // ONE_MORE_VARIANT
    cdef float cost = 0
    cdef uint32_t bits
    expose(row, history.state.earlier_swept_us - record.last_us, age_us)
    charged_bytes = charge_for(&tenant.charges, record.size_bytes) * variants
    if tenant.fills_space and age_us < tenant.max_ttl_us and (
        charged_bytes <= history.state.room_bytes
    ):
        if age_us >= tenant.min_ttl_us:
            cost = row.wait_seconds[age_bin(age_us)] * bytes_a_value(
                tenant, record.size_bytes * variants
            )
        memcpy(&bits, &cost, sizeof(bits))
        history.bytes_by_cost[(bits >> COST_BITS) % COST_BINS] += charged_bytes


cdef inline void count_stay(History history, const Record* record, double returns) noexcept nogil:
    """Add the time that a swept key has waited since the sweep, and its return if any."""
    if record.history_class == NO_CLASS:
        return
    cdef Row* row = (<Tenant>history.tenants[record.tenant]).life.rows[record.history_class]
    cdef int64_t age_us = history.state.clock_us - record.last_us
    expose(row, history.state.swept_us - record.last_us, age_us)
    row.new[age_bin(age_us)].returns += returns


cdef inline void add_request(Record* record, int64_t clock_us) noexcept nogil:
    cdef float gap_us = clock_us - record.last_us
    if record.requests:
        record.mean_gap_us += (gap_us - record.mean_gap_us) / min(record.requests, 8)
    record.requests += record.requests < MOST_REQUESTS
    record.last_us = clock_us


cdef inline int set_class(Tenant tenant, Record* record, uint8_t history_class) except -1 nogil:
    record.history_class = history_class
    if history_class != NO_CLASS and not tenant.life.rows[history_class]:
        tenant.life.add_row(history_class)
    return 0
