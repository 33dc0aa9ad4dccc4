# Keeps a space within its limits: the LRU's bytes, the simulated cache's bytes, and the keys.

from libc.stdint cimport int64_t, uint32_t, uint64_t

from ttld.base.batch cimport Batch, note_eviction
from ttld.base.containers.key_index cimport NO_ENTRY, prefetch_slot
from ttld.control.capacity.copies cimport LRUS, OURS
from ttld.control.capacity.space cimport (
    PURGE_LAG, Lately, SharedSpace, charge_of, count_as_held, headroom_bytes, queue_of, release,
)
from ttld.control.learning.history cimport prefetch_record
from ttld.control.learning.record cimport (
    IS_HELD, IS_IN_LRU, IS_OVERDUE, IS_UNPURGED, MAY_BE_STORED, Record, record_at,
)
from ttld.control.learning.tenant cimport Tenant

cdef enum:
    LEAST_KEYS = 100000
    KEYS_AN_OBJECT = 3
    FORGETTING_STEPS = 8      # a request, so that a sudden fall in the limit stalls nothing
    LONGEST_SEARCH = 256      # at `max_keys`, for a key that is not held


cdef inline void add_lately(SharedSpace space, Lately* lately, int64_t size_bytes) noexcept nogil:
    lately.each[space.state.requests % PURGE_LAG] += size_bytes
    lately.total += size_bytes


cdef inline void start_request(SharedSpace space, Lately* lately) noexcept nogil:
    add_lately(space, lately, -lately.each[space.state.requests % PURGE_LAG])


cdef inline int _ask_for_purge(SharedSpace space, const Record* record) except -1 nogil:
    if space.place.batch:
        note_eviction(<Batch>space.place.batch, space.place.position, record.key_hash)
    return 0


cdef inline int _forget(SharedSpace space, uint32_t number) except -1 nogil:
    cdef Record* record = record_at(space.history.index, number)
    if record.flags & (IS_HELD | MAY_BE_STORED):
        _ask_for_purge(space, record)
    if record.flags & IS_HELD:
        release(space, number)
    if record.flags & IS_IN_LRU:
        space.lru_bytes -= charge_of(space, number, LRUS)
    space.history.forget(number)
    return 0


cdef inline int _let_go(SharedSpace space, uint32_t number) except -1 nogil:
    cdef Record* record = record_at(space.history.index, number)
    _ask_for_purge(space, record)
    if record.flags & IS_HELD:
        release(space, number)
    record.flags &= ~IS_UNPURGED
    if (record.flags & (IS_OVERDUE | IS_IN_LRU)) == IS_OVERDUE:
        _forget(space, number)
    return 0


cdef inline int _evict(SharedSpace space, uint32_t number) except -1 nogil:
    space.state.has_filled = True
    space.state.evictions += 1
    add_lately(space, &space.purged, charge_of(space, number, OURS))
    return _let_go(space, number)


cdef inline int trim_lru(SharedSpace space) except -1 nogil:
    cdef uint32_t number
    cdef Record* record
    while space.lru_bytes > space.capacity_bytes:
        number = space.history.oldest_in_lru
        record = record_at(space.history.index, number)
        space.history.oldest_in_lru = record.newer
        prefetch_record(space.history.index, record.newer)
        if record.flags & IS_IN_LRU:
            record.flags &= ~IS_IN_LRU
            space.lru_bytes -= charge_of(space, number, LRUS)
            space.state.lru_has_filled = True
            space.state.lru_age_us = space.history.state.clock_us - record.last_us
            if (record.flags & (IS_OVERDUE | IS_HELD)) == IS_OVERDUE:
                _forget(space, number)
    return 0


cdef inline int _let_proxy_evict(SharedSpace space, int64_t arriving_bytes) except -1 nogil:
    """The proxy takes in each object before ttld can purge, and drops its oldest when full."""
    cdef uint32_t number
    if space.check_us:
        if space.state.now_us < space.state.next_check_us:
            return 0
        space.state.next_check_us = space.state.now_us + space.check_us
    cdef int64_t room_bytes = (
        space.capacity_bytes - space.state.target_types_bytes - space.purged.total - arriving_bytes
    )
    # It stops where nothing of ours is left: the rest is the target types' or is being purged.
    while space.held_bytes > max(room_bytes, 0) and space.history.oldest_held != NO_ENTRY:
        number = space.history.oldest_held
        space.history.oldest_held = record_at(space.history.index, number).newer
        if record_at(space.history.index, number).flags & IS_HELD:
            space.state.proxy_evictions += 1
            _let_go(space, number)
    return 0


cdef inline int64_t room_bytes_of(SharedSpace space) noexcept nogil:
    return max(space.capacity_bytes - headroom_bytes(space) - space.state.target_types_bytes, 0)


cdef inline int admit(SharedSpace space, uint32_t number) except -1 nogil:
    """Hold the latest request's object, unless it is the first that would have to go."""
    cdef Record* record = record_at(space.history.index, number)
    cdef int64_t size_bytes = charge_of(space, number, OURS), limit_bytes = room_bytes_of(space)
    if size_bytes > space.capacity_bytes:
        return _let_go(space, number)
    if space.copies:
        _let_proxy_evict(space, size_bytes)
    if record.flags & IS_UNPURGED:
        count_as_held(space, number)
        return 0
    cdef uint32_t queue_number = queue_of(space, number)
    if size_bytes > limit_bytes or (
        space.held_bytes + size_bytes > limit_bytes and space.order.refuses(queue_number)
    ):
        return _evict(space, number)
    space.order.enqueue(queue_number, number)
    count_as_held(space, number)
    return 0


cdef inline int trim_cache(SharedSpace space) except -1 nogil:
    cdef int64_t limit_bytes = room_bytes_of(space)
    cdef uint32_t number
    while space.held_bytes > limit_bytes:
        number = space.order.worst()
        if number == NO_ENTRY:
            break
        _evict(space, number)
    return 0


cdef inline int trim_keys(SharedSpace space, uint64_t held_objects) except -1 nogil:
    """Forget the longest idle keys whose objects are in neither cache."""
    cdef uint64_t wanted = min(max(KEYS_AN_OBJECT * held_objects, LEAST_KEYS), space.max_keys)
    cdef int step
    for step in range(FORGETTING_STEPS):
        if space.history.index.count > space.max_keys:
            _drop_a_key(space)
        elif space.history.index.count <= wanted or not _pass_oldest(space, IS_IN_LRU):
            break
    return 0


cdef inline bint _pass_oldest(SharedSpace space, int spared_flags) except -1 nogil:
    """Forget the next key, or mark it overdue if it is held. Returns False if it is spared."""
    cdef uint32_t number = space.history.oldest_not_overdue
    cdef Record* record = record_at(space.history.index, number)
    if number == space.history.newest or number == NO_ENTRY or record.flags & spared_flags:
        return False
    cdef Record* following = record_at(space.history.index, record.newer)
    prefetch_slot(space.history.index, following.key_hash)
    prefetch_record(space.history.index, following.newer)
    if (record.flags & (IS_HELD | IS_UNPURGED)) == IS_HELD:
        record.flags |= IS_OVERDUE
        space.history.oldest_not_overdue = record.newer
    else:
        _drop(space, number, record.flags & IS_IN_LRU)
    return True


cdef inline void _count_loss(Tenant tenant, int count) noexcept nogil:
    tenant.state.dropped_keys += count


cdef inline int _drop(SharedSpace space, uint32_t number, bint is_a_loss) except -1 nogil:
    cdef Record* record = record_at(space.history.index, number)
    _count_loss(<Tenant>space.history.tenants[record.tenant], is_a_loss != 0)
    return _forget(space, number)


cdef inline int _drop_a_key(SharedSpace space) except -1 nogil:
    """At `max_keys`: the longest idle key that is not held, or else the longest idle."""
    cdef uint32_t number, keys = space.history.index.count
    cdef int step
    for step in range(LONGEST_SEARCH if keys > space.held_objects else 0):
        if not _pass_oldest(space, 0):
            break
        if space.history.index.count < keys:
            return 0
    number = space.history.oldest
    cdef int flags = record_at(space.history.index, number).flags
    return _drop(space, number, flags & (IS_HELD | IS_IN_LRU))
