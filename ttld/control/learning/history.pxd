cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from ttld.base.containers.key_index cimport NO_ENTRY, KeyIndex
from ttld.base.memory cimport prefetch
from ttld.control.learning.classes cimport MOST_REQUESTS, NO_CLASS, age_bin
from ttld.control.learning.life_table cimport Row, expose
from ttld.control.learning.record cimport SWEEP_PARITY, Record, record_at
from ttld.control.learning.tenant cimport Tenant

cdef enum:
    MAX_TENANTS = 256

cdef enum Phase:
    WAITING
    SWEEPING
    FITTING

# Saved by field name. Requests are those that teach.
cdef struct HistoryState:
    int64_t clock_us        # the log's time, but a microsecond further for each request at least
    int64_t swept_us        # when the latest sweep began
    int64_t earlier_swept_us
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
    cdef int refit_step(self) noexcept nogil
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


cdef inline void count_stay(
    History history, Record* record, int64_t until_us, double returns
) noexcept nogil:
    """Add the time that the key has waited since it was last counted, and its return if any."""
    if record.history_class == NO_CLASS:
        return
    cdef Row* row = (<Tenant>history.tenants[record.tenant]).life.rows[record.history_class]
    cdef bint is_swept = (record.flags & SWEEP_PARITY) == history.state.parity
    cdef int64_t counted_us = history.state.swept_us if is_swept else history.state.earlier_swept_us
    expose(row, counted_us - record.last_us, until_us - record.last_us)
    if returns:
        row.new[age_bin(until_us - record.last_us)].returns += returns


cdef inline void add_request(History history, Record* record) noexcept nogil:
    """Bring the record up to the history's clock."""
    cdef float gap_us = history.state.clock_us - record.last_us
    if record.requests:
        record.mean_gap_us += (gap_us - record.mean_gap_us) / min(record.requests, 8)
    record.requests += record.requests < MOST_REQUESTS
    record.last_us = history.state.clock_us
    record.flags = record.flags & ~SWEEP_PARITY | history.state.parity


cdef inline int set_class(Tenant tenant, Record* record, uint8_t history_class) except -1 nogil:
    record.history_class = history_class
    if history_class != NO_CLASS and not tenant.life.rows[history_class]:
        tenant.life.add_row(history_class)
    return 0
