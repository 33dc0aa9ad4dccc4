"""The content types that share a capacity: the path of a request, from top to bottom.

One record a key serves three ends: the history that l-TTL learns from, the simulated cache, and the
LRU beside it. A type with a target holds its objects by their TTLs, in its own table, and passes
through here for the LRU's sake and because its bytes count first. An l-TTL type with a target and
no capacity has a space to itself, which only remembers.
"""

cimport cython
from libc.stdint cimport uint8_t
from libc.stdlib cimport free
from libc.string cimport memset

from ttld.base.containers.key_index cimport find_entry
from ttld.base.batch cimport (
    CACHE_EXPIRED, CACHE_MISS, CACHE_REVALIDATED, CACHE_STALE, MICROSECONDS, NO_LESSON,
    bytes_requested, size_after,
)
from ttld.base.memory cimport resized
from ttld.base.wide cimport uint128
from ttld.control.capacity.copies cimport (
    NEVER_STORED, STATUS_PATIENCE, age_copies, has_variant, infer_lifetime, is_fresh,
    note_expected_hit, passes_by, status_is_stored, store_copy, take_lifetime, variant_bit,
)
from ttld.control.capacity.race cimport add_score, end_turnover
from ttld.control.capacity.room cimport (
    add_lately, admit, room_bytes_of, start_request, trim_cache, trim_keys, trim_lru,
)
from ttld.control.learning.classes cimport AGE_BINS, NO_CLASS, age_bin, class_of, expiring_class
from ttld.control.learning.history cimport (
    WAITING, add_request, count_stay, link_as_newest, set_class, sweep_record, unlink,
)
from ttld.control.learning.record cimport (
    IS_IN_LRU, IS_OVERDUE, MAY_BE_STORED, MORE_VARIANTS, ONE_MORE_VARIANT,
)
from ttld.control.learning.tenant cimport count_keys
from ttld.control.learning.values cimport BYTE_RATE, OBJECT_RATE
from ttld.control.tally cimport add_to_hits

cdef double MEAN_SIZE_MEMORY = 16     # requests a key
cdef double LEAST_MEMORY_KEYS = 10_000
cdef double REUSED_SHARE = 0.1        # of expired copies. Above it, they are worth keeping
cdef uint32_t RECOUNT_PERIOD = 4      # requests for each target type
cdef uint32_t RARE_RECOUNT_PERIOD = 1024


@cython.final
cdef class SharedSpace:
    def __cinit__(self):
        self.history = History()
        self.order = EvictionOrder(self.history)
        self.charges = Charges(0, 1)

    def __dealloc__(self):
        free(self.copies)

    cdef int visit(
        self, Tenant tenant, const Request* request, bint is_counted, Visit* visit
    ) except -1 nogil:
        """Look the key up at `state.now_us`, learn from it, and serve it from the LRU.

        Its object is not held afterwards, until `settle`.
        """
        cdef uint32_t number = find_entry(self.history.index, request.key_hash)
        cdef Record* record = record_at(self.history.index, number)
        cdef int64_t size_bytes = size_after(request, record.size_bytes)
        visit[0] = Visit(
            NO_ENTRY, size_bytes, bytes_requested(request, size_bytes), number != NO_ENTRY,
            False, False, False,
        )
        self.history.state.clock_us = max(self.state.now_us, self.history.state.clock_us + 1)
        self.state.began_us = self.state.began_us or self.state.now_us
        self.state.requests += 1
        start_request(self, &self.purged)
        start_request(self, &self.stored)
        if not self.copies or not (
            passes_by(request) or not (is_counted or status_is_stored(&self.surprises, request))
        ):
            _look_up(self, tenant, request, number, is_counted, visit)
        if is_counted and self.capacity_bytes:
            add_to_hits(&tenant.lru, visit.sent_bytes, visit.lru_hit)
        return 0

    cdef int settle(
        self, Tenant tenant, const Request* request, const Visit* visit, int64_t timed_bytes
    ) except -1 nogil:
        """Hold the object, or count the `timed_bytes` that a target type took, and make room."""
        if self.target_types:
            _count_target_types(self, timed_bytes)
        if self.capacity_bytes:
            if visit.is_stored and not visit.hit:
                add_lately(self, &self.stored, charge_for(&self.charges, visit.size_bytes))
                self.state.burst_bytes = max(self.state.burst_bytes, self.stored.total)
            if visit.is_stored and tenant.fills_space:
                admit(self, visit.number)
            trim_cache(self)
        trim_keys(self, self.held_objects + self.state.target_types_objects)
        if request.lesson != NO_LESSON:
            _learn(self, tenant, visit)
        return 0

    cdef int grow_copies(self) except -1 nogil:
        cdef size_t room = self.history.index.entry_capacity
        self.copies = <Copies*>resized(self.copies, room * sizeof(Copies))
        self.copies_room = room
        return 0


cdef inline int _look_up(
    SharedSpace space, Tenant tenant, const Request* request, uint32_t number, bint is_counted,
    Visit* visit,
) except -1 nogil:
    if number == NO_ENTRY:
        number = _remember(space, tenant, request.key_hash)
    else:
        unlink(space.history, number)
    cdef Record* record = record_at(space.history.index, number)
    cdef double returns = 1
    sweep_record(space.history, record)
    visit.number, visit.is_stored = number, True
    visit.hit, visit.lru_hit = (record.flags & IS_HELD) != 0, (record.flags & IS_IN_LRU) != 0
    if visit.hit:
        release(space, number)
    if visit.lru_hit:
        space.lru_bytes -= charge_of(space, number, LRUS)
    record.flags &= ~(IS_IN_LRU | IS_OVERDUE | MAY_BE_STORED | MORE_VARIANTS)
    if space.copies:
        returns = _follow_proxy(space, tenant, request, is_counted, visit)
    if request.lesson != NO_LESSON:
        count_stay(space.history, record, returns)
    if record.tenant != tenant.number:
        count_keys(<Tenant>space.history.tenants[record.tenant], -1)
        tenant.keys += 1
        record.tenant = tenant.number
    add_request(record, space.history.state.clock_us)
    record.size_bytes = visit.size_bytes
    link_as_newest(space.history, number)
    set_class(tenant, record, _class_for(space, tenant, record, visit))
    if visit.is_stored and space.capacity_bytes:
        _keep_in_lru(space, record, visit)
    return 0


cdef inline uint32_t _remember(SharedSpace space, Tenant tenant, uint64_t key_hash) except 0 nogil:
    cdef uint32_t number = space.history.index.insert(key_hash)
    cdef Record* record = record_at(space.history.index, number)
    record.tenant, record.history_class = tenant.number, NO_CLASS
    tenant.keys += 1
    if space.copies:
        if number >= space.copies_room:
            space.grow_copies()
        memset(&space.copies[number], 0, sizeof(Copies))
    return number


cdef inline int _keep_in_lru(SharedSpace space, Record* record, const Visit* visit) except -1 nogil:
    cdef int64_t size_bytes = charge_of(space, visit.number, LRUS)
    if size_bytes <= space.capacity_bytes:
        record.flags |= IS_IN_LRU
        space.lru_bytes += size_bytes
        space.race.lru_taken_bytes += size_bytes * (not visit.lru_hit)
        trim_lru(space)
    return 0


cdef inline uint8_t _class_for(
    SharedSpace space, Tenant tenant, const Record* record, const Visit* visit
) noexcept nogil:
    cdef Copies* copies = &space.copies[visit.number] if space.copies else NULL
    cdef double fresh_us, lru_age_us
    if not visit.is_stored:
        return NO_CLASS
    if copies != NULL and copies.lifetime_seconds > 0 and not _reuses_expired(tenant):
        fresh_us = max(copies.lifetime_seconds - copies.age_seconds[<int>OURS], 0) * MICROSECONDS
        lru_age_us = space.state.lru_age_us or space.state.now_us - space.state.began_us
        if fresh_us < lru_age_us / 2:
            return expiring_class(fresh_us)
    return class_of(record.requests, record.mean_gap_us)


cdef inline bint _reuses_expired(Tenant tenant) noexcept nogil:
    """Whether the proxy revalidates expired copies, or serves them stale."""
    return tenant.state.reused_lines > REUSED_SHARE * tenant.state.expired_lines


cdef double _follow_proxy(
    SharedSpace space, Tenant tenant, const Request* request, bint is_counted, Visit* visit
) noexcept nogil:
    """Hits only for a fresh copy of the right variant. Returns what this return was worth."""
    cdef Record* record = record_at(space.history.index, visit.number)
    cdef Copies* copies = &space.copies[visit.number]
    cdef int64_t gap_us = space.history.state.clock_us - record.last_us if record.last_us else 0
    cdef uint8_t bit = variant_bit(request)
    cdef bint was_held = visit.hit, was_in_lru = visit.lru_hit
    age_copies(copies, gap_us * 1e-6)
    infer_lifetime(copies, request)
    cdef bint is_ours_fresh = is_fresh(copies, OURS, request)
    cdef bint is_lrus_fresh = is_fresh(copies, LRUS, request)
    cdef double worth = has_variant(copies, OURS, bit)
    visit.hit = was_held and worth and is_ours_fresh
    visit.lru_hit = was_in_lru and has_variant(copies, LRUS, bit) and is_lrus_fresh
    if not is_ours_fresh:
        worth *= _body_share(space, tenant, visit.size_bytes) * _reuses_expired(tenant)
    # A proxy that is only observed holds what an LRU would, and not what ttld would.
    if (visit.hit if tenant.is_enforced and tenant.fills_space else visit.lru_hit):
        if request.lesson != NO_LESSON and note_expected_hit(
            &space.surprises, copies, request, age_bin(gap_us), gap_us
        ):
            worth = 0
            if not is_counted and space.surprises.statuses[request.status] > -STATUS_PATIENCE:
                space.surprises.statuses[request.status] -= 1
    _count_expiries(tenant, request)
    take_lifetime(copies, request)
    cdef bint is_refreshed = request.cache_state == CACHE_STALE
    store_copy(copies, OURS, bit, was_held, is_refreshed or not (was_held and is_ours_fresh))
    store_copy(copies, LRUS, bit, was_in_lru, is_refreshed or not (was_in_lru and is_lrus_fresh))
    record.flags |= ONE_MORE_VARIANT * min(variant_count(copies, OURS) - 1, 3)
    if request.cache_state == CACHE_MISS:
        record.flags &= ~IS_UNPURGED
    if copies.surprises >= NEVER_STORED:
        visit.is_stored = visit.hit = visit.lru_hit = False
        record.flags = record.flags & ~IS_UNPURGED | MAY_BE_STORED
    return worth


cdef inline double _body_share(SharedSpace space, Tenant tenant, double size_bytes) noexcept nogil:
    """The part of a hit's value that a revalidation keeps."""
    if space.maximize == BYTE_RATE or space.maximize == OBJECT_RATE:
        return space.maximize == BYTE_RATE
    return size_bytes / max(size_bytes + tenant.state.mean_request_bytes, 1.0)


cdef inline void _count_expiries(Tenant tenant, const Request* request) noexcept nogil:
    cdef bint is_reused = request.cache_state in (CACHE_REVALIDATED, CACHE_STALE)
    if is_reused or request.cache_state == CACHE_EXPIRED:
        tenant.state.expired_lines = 0.999 * tenant.state.expired_lines + 1
        tenant.state.reused_lines = 0.999 * tenant.state.reused_lines + is_reused


cdef inline int _count_target_types(SharedSpace space, int64_t timed_bytes) except -1 nogil:
    """Only what they add is followed. What has expired is taken off every few requests."""
    cdef uint128 total = space.state.target_types_bytes
    cdef uint32_t position
    if timed_bytes > 0:
        total += charge_for(&space.charges, timed_bytes)
    if space.state.requests >= space.state.next_recount and timed_bytes != UNCOUNTED:
        space.state.next_recount = space.state.requests + (
            RECOUNT_PERIOD * space.target_types if space.capacity_bytes else RARE_RECOUNT_PERIOD
        )
        space.state.target_types_objects = total = 0
        for position in range(space.history.tenant_count):
            _add_timed(space, <Tenant>space.history.tenants[position], &total)
    space.state.target_types_bytes = min(total, <uint128>(1ULL << 61))
    return 0


cdef inline int _add_timed(SharedSpace space, Tenant tenant, uint128* total) except -1 nogil:
    if tenant.table.index.count:
        tenant.table.expire(space.state.now_us)
    cdef uint32_t objects = tenant.table.held_objects - tenant.held_objects
    space.state.target_types_objects += objects
    total[0] += tenant.table.held_bytes - tenant.held_bytes + objects * (
        space.charges.overhead_bytes + space.charges.block_bytes // 2
    )
    return 0


cdef inline int _learn(SharedSpace space, Tenant tenant, const Visit* visit) except -1 nogil:
    cdef SpaceState* state = &space.state
    cdef int number
    tenant.life.requests += 1
    space.history.state.requests += 1
    state.mean_request_bytes += (visit.size_bytes - state.mean_request_bytes) / min(
        space.history.state.requests,
        MEAN_SIZE_MEMORY * max(space.history.index.count, LEAST_MEMORY_KEYS),
    )
    if tenant.life.fitted_requests == 0 and tenant.life.requests == 1:
        _take_fit(space, tenant, 0)
    add_score(&space.whole_score, tenant.weight, visit.sent_bytes, visit.hit - visit.lru_hit)
    if tenant.fills_space:
        add_score(&space.filling_score, tenant.weight, visit.sent_bytes, visit.hit - visit.lru_hit)
        space.race.count += 1
        if end_turnover(
            &space.race, &space.filling_score, &space.whole_score, space.capacity_bytes,
            space.maximize,
        ):
            state.earlier_burst_bytes, state.burst_bytes = state.burst_bytes, 0
            for number in range(AGE_BINS):
                space.surprises.expected[number] /= 2
                space.surprises.misses[number] /= 2
    if (
        space.history.state.phase != WAITING
        or space.history.state.requests >= space.history.state.next_step
    ):
        number = space.history.refit_step(room_bytes_of(space))
        if number >= 0:
            _take_fit(space, <Tenant>space.history.tenants[number], space.history.price())
        if space.history.state.phase == WAITING:
            space.order.end_round()
    return 0


cdef inline void _take_fit(SharedSpace space, Tenant tenant, double price) noexcept nogil:
    tenant.state.mean_request_bytes, tenant.state.price = space.state.mean_request_bytes, price
    space.order.reprice(tenant)
