cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ttld.base.batch cimport Request
from ttld.base.containers.key_index cimport NO_ENTRY
from ttld.base.memory cimport prefetch
from ttld.control.capacity.copies cimport LRUS, OURS, Copies, Surprises, variant_count
from ttld.control.capacity.queues cimport EvictionOrder
from ttld.control.capacity.race cimport Race, Score
from ttld.control.key_table cimport add_held, remove_held
from ttld.control.learning.history cimport History
from ttld.control.learning.record cimport IS_HELD, IS_UNPURGED, Record, record_at
from ttld.control.learning.tenant cimport Tenant
from ttld.control.learning.values cimport Charges, charge_for

cdef enum:
    PURGE_LAG = 10        # requests that the proxy serves before a purge has made room
    UNCOUNTED = -1        # as `timed_bytes`: the request did not count, and moved no clock
    NOT_TRACKED = -1      # an `expires_us`: there is nothing to purge

# Saved by field name.
cdef struct SpaceState:
    int64_t now_us
    int64_t began_us
    uint64_t requests
    double mean_request_bytes
    int64_t target_types_bytes    # never too low: it counts some objects that have just expired
    uint64_t target_types_objects
    uint64_t next_recount         # the request at which those two are next made exact
    int64_t lru_age_us
    bint lru_has_filled
    bint has_filled
    uint64_t evictions
    uint64_t proxy_evictions
    int64_t next_check_us
    int64_t burst_bytes           # the most stored within one purge's lag, in this turnover
    int64_t earlier_burst_bytes
    double extra_headroom

# Bytes of each of the last few requests, and their sum.
cdef struct Lately:
    int64_t each[PURGE_LAG]
    int64_t total

# Where a request stands, so that its evictions can be noted beside it.
cdef struct Place:
    PyObject* batch       # NULL if nobody will purge
    Py_ssize_t position

cdef struct Visit:
    uint32_t number       # NO_ENTRY if the request passed the cache by
    int64_t size_bytes
    int64_t sent_bytes
    bint was_remembered
    bint hit
    bint lru_hit
    bint is_stored


@cython.final
cdef class SharedSpace:
    cdef readonly History history
    cdef EvictionOrder order
    cdef SpaceState state
    cdef Race race
    cdef Score filling_score
    cdef Score whole_score
    cdef Surprises surprises
    cdef Lately stored
    cdef Lately purged
    cdef Copies* copies           # by record number. NULL under `plain` storage
    cdef uint32_t copies_room
    cdef Charges charges
    cdef int maximize
    cdef int64_t capacity_bytes   # 0 where the keys are only remembered, for a target
    cdef int64_t least_headroom_bytes
    cdef int64_t most_headroom_bytes
    cdef int64_t check_us
    cdef uint32_t max_keys
    cdef uint32_t target_types
    cdef int64_t held_bytes
    cdef uint32_t held_objects
    cdef uint32_t unpurged_objects
    cdef int64_t lru_bytes
    cdef Place place
    cdef readonly object settings

    cdef int visit(
        self, Tenant tenant, const Request* request, bint is_counted, Visit* visit
    ) except -1 nogil
    cdef int settle(
        self, Tenant tenant, const Request* request, const Visit* visit, int64_t timed_bytes
    ) except -1 nogil
    cdef int grow_copies(self) except -1 nogil


cdef inline int variants_of(SharedSpace space, uint32_t number, int cache) noexcept nogil:
    return variant_count(&space.copies[number], cache) if space.copies else 1


cdef inline int64_t charge_of(SharedSpace space, uint32_t number, int cache) noexcept nogil:
    cdef int64_t size_bytes = record_at(space.history.index, number).size_bytes
    return charge_for(&space.charges, size_bytes) * variants_of(space, number, cache)


cdef inline uint32_t queue_of(SharedSpace space, uint32_t number) except 0 nogil:
    cdef Record* record = record_at(space.history.index, number)
    return space.order.queue_for(
        <Tenant>space.history.tenants[record.tenant], record.history_class,
        record.size_bytes * variants_of(space, number, OURS),
    )


cdef inline void count_as_held(SharedSpace space, uint32_t number) noexcept nogil:
    cdef Record* record = record_at(space.history.index, number)
    cdef int64_t size_bytes = charge_of(space, number, OURS)
    record.flags |= IS_HELD
    space.held_bytes += size_bytes
    space.held_objects += 1
    space.unpurged_objects += (record.flags & IS_UNPURGED) != 0
    _add_to(<Tenant>space.history.tenants[record.tenant], size_bytes, space.state.now_us)


cdef inline void count_as_gone(SharedSpace space, uint32_t number) noexcept nogil:
    cdef Record* record = record_at(space.history.index, number)
    cdef int64_t size_bytes = charge_of(space, number, OURS)
    record.flags &= ~IS_HELD
    space.held_bytes -= size_bytes
    space.held_objects -= 1
    space.unpurged_objects -= (record.flags & IS_UNPURGED) != 0
    _take_from(<Tenant>space.history.tenants[record.tenant], size_bytes, space.state.now_us)


cdef inline void _add_to(Tenant tenant, int64_t size_bytes, int64_t now_us) noexcept nogil:
    tenant.held_bytes += size_bytes
    tenant.held_objects += 1
    add_held(tenant.table, size_bytes, now_us)


cdef inline void _take_from(Tenant tenant, int64_t size_bytes, int64_t now_us) noexcept nogil:
    tenant.held_bytes -= size_bytes
    tenant.held_objects -= 1
    remove_held(tenant.table, size_bytes, now_us)


cdef inline void release(SharedSpace space, uint32_t number) noexcept nogil:
    if not record_at(space.history.index, number).flags & IS_UNPURGED:
        space.order.dequeue(number)
    count_as_gone(space, number)


cdef inline int64_t headroom_bytes(SharedSpace space) noexcept nogil:
    if not space.copies and not space.state.extra_headroom:
        return 0
    cdef int64_t burst_bytes = max(space.state.burst_bytes, space.state.earlier_burst_bytes)
    return (
        min(max(burst_bytes, space.least_headroom_bytes), space.most_headroom_bytes)
        + <int64_t>(space.state.extra_headroom * space.capacity_bytes)
    )


cdef inline void prefetch_neighbours(SharedSpace space, uint32_t number) noexcept nogil:
    """Call ahead of the key's request, once its own record has arrived."""
    cdef Record* record = record_at(space.history.index, number)
    cdef uint32_t held = -(record.flags & IS_HELD)
    # A link that marks the end of a queue points nowhere, which is harmless to prefetch.
    prefetch(&record_at(space.history.index, record.older).newer)
    prefetch(&record_at(space.history.index, record.newer).older)
    prefetch(&record_at(space.history.index, record.queue_older & held).queue_newer)
    prefetch(&record_at(space.history.index, record.queue_newer & held).queue_older)
    if space.copies:
        prefetch(&space.copies[number])
