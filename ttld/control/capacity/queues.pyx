"""Finds the held object whose next hit costs the most, without looking at the objects.

An object's cost is its wait, which never falls with age, over its value per byte. So among objects
of one type, class and size, the longest idle costs the most, and only the head of each such queue
can be the worst. A refit reprices a few thousand queues, and no key.

One heap ranks the queues by an upper bound on their head's cost, and another by when that bound
runs out. A request only makes a head younger, so it touches neither. A bound is made exact when it
comes to the top. Of equal costs the longest idle goes first, so the heaps' layout changes no result.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int32_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from ttld.base.containers.heap cimport (
    Ranked, free_heap, make_heap_room, remove_from_heap, set_rank,
)
from ttld.base.containers.key_index cimport NO_ENTRY
from ttld.base.memory cimport resized, zeroed
from ttld.control.capacity.charges cimport charge_for
from ttld.control.learning.classes cimport (
    AGE_BINS, CLASSES, SIZE_BINS, age_bin, middle_size_bytes, size_bin,
)
from ttld.control.learning.history cimport prefetch_record
from ttld.control.learning.record cimport Record, record_at
from ttld.control.learning.tenant cimport bounded_ttl_us

# In a record's links, this bit marks the end of its queue, and the rest is that queue's number.
cdef extern from *:
    const uint32_t QUEUE_END "0x80000000U"


@cython.final
@cython.no_gc
cdef class EvictionOrder:
    def __cinit__(self, History history not None):
        self.history = history

    def __dealloc__(self):
        free(self.queues)
        free_heap(&self.by_cost)
        free_heap(&self.by_recheck)

    cdef uint32_t queue_for(
        self, Tenant tenant, uint8_t history_class, int64_t size_bytes
    ) except 0 nogil:
        cdef int bin_number = size_bin(size_bytes)
        if not tenant.queues[history_class]:
            tenant.queues[history_class] = <uint32_t*>zeroed(SIZE_BINS * sizeof(uint32_t))
        cdef uint32_t* number = &tenant.queues[history_class][bin_number]
        if number[0] == 0:
            make_heap_room(&self.by_cost, self.queue_count + 1)
            make_heap_room(&self.by_recheck, self.queue_count + 1)
            self.queues = <Queue*>resized(self.queues, self.by_cost.room * sizeof(Queue))
            self.queue_count += 1
            number[0] = self.queue_count
            self.queues[number[0]] = Queue(
                NO_ENTRY, NO_ENTRY, self.bytes_a_value(tenant, middle_size_bytes(bin_number)),
                tenant.number, history_class, bin_number,
            )
        return number[0]

    cdef void enqueue(self, uint32_t queue_number, uint32_t number) noexcept nogil:
        """For the record with the latest request."""
        cdef Queue* queue = &self.queues[queue_number]
        cdef Record* record = record_at(self.history.index, number)
        cdef uint32_t older = queue.newest
        queue.newest = number
        record.queue_newer = QUEUE_END | queue_number
        if older != NO_ENTRY:
            record.queue_older = older
            record_at(self.history.index, older).queue_newer = number
            return
        record.queue_older = QUEUE_END | queue_number
        queue.oldest = number
        if not self.by_cost.positions[queue_number]:
            _rank(self, queue_number, self.safe_cost)

    cdef void dequeue(self, uint32_t number) noexcept nogil:
        cdef Record* record = record_at(self.history.index, number)
        cdef uint32_t older = record.queue_older, newer = record.queue_newer
        if older & QUEUE_END:
            self.queues[older ^ QUEUE_END].oldest = NO_ENTRY if newer & QUEUE_END else newer
        else:
            record_at(self.history.index, older).queue_newer = newer
        if newer & QUEUE_END:
            self.queues[newer ^ QUEUE_END].newest = NO_ENTRY if older & QUEUE_END else older
        else:
            record_at(self.history.index, newer).queue_older = older

    cdef uint32_t worst(self) noexcept nogil:
        """NO_ENTRY if no object is queued."""
        cdef Ranked* top
        cdef uint32_t number
        cdef int64_t last_us
        _recheck(self)
        while self.by_cost.count:
            top = &self.by_cost.items[1]
            number = self.queues[top.number].oldest
            last_us = record_at(self.history.index, number).last_us
            if number != NO_ENTRY and last_us == top.tie_breaker:
                self.worst_cost = _cost(self, top.number, self.history.state.clock_us - last_us)
                if _rank_of(self.worst_cost) == top.rank:
                    return number
            _rank(self, top.number, 0)
        return NO_ENTRY

    cdef bint refuses(self, uint32_t queue_number) noexcept nogil:
        """A short cut: whether a newcomer to this queue would surely be the worst."""
        if self.queues[queue_number].oldest != NO_ENTRY:
            return False
        _recheck(self)
        self.worst_cost = _cost(self, queue_number, 0)
        return not self.by_cost.count or _rank_of(self.worst_cost) < self.by_cost.items[1].rank

    cdef void reprice(self, Tenant tenant) noexcept nogil:
        """Call when the type's waits or settings have changed."""
        cdef int history_class, bin_number
        cdef uint32_t number
        for history_class in range(CLASSES):
            for bin_number in range(SIZE_BINS if tenant.queues[history_class] else 0):
                number = tenant.queues[history_class][bin_number]
                if number:
                    self.queues[number].bytes_a_value = self.bytes_a_value(
                        tenant, middle_size_bytes(bin_number)
                    )
                    _rank(self, number, self.safe_cost)

    cdef double bytes_a_value(self, Tenant tenant, double size_bytes) noexcept nogil:
        cdef double value = 1
        if self.maximize == BYTE_RATE:
            value = size_bytes
        elif self.maximize == BOTH_RATES:
            value = size_bytes + tenant.state.mean_request_bytes
        # Without rounding to whole bytes, all sizes cost exactly the same for a byte hit rate.
        cdef int64_t whole_bytes = <int64_t>size_bytes
        return (
            (size_bytes + (charge_for(&self.charges, whole_bytes) - whole_bytes))
            / value / tenant.weight
        )


cdef inline int64_t _rank_of(float cost) noexcept nogil:
    """The highest cost first. The bits of a positive float sort as it does."""
    cdef int32_t bits
    memcpy(&bits, &cost, sizeof(bits))
    return -<int64_t>bits


cdef inline float _cost(EvictionOrder order, uint32_t queue_number, int64_t age_us) noexcept nogil:
    cdef Queue* queue = &order.queues[queue_number]
    return _cost_at(<Tenant>order.history.tenants[queue.tenant], queue, age_us)


cdef inline float _cost_at(Tenant tenant, const Queue* queue, int64_t age_us) noexcept nogil:
    if age_us >= tenant.max_ttl_us or not tenant.fills_space:
        return INFINITY
    if age_us < tenant.min_ttl_us:
        return 0
    return tenant.life.rows[queue.history_class].wait_seconds[age_bin(age_us)] * queue.bytes_a_value


cdef inline int64_t _age_that_passes(Tenant tenant, const Queue* queue, float cost) noexcept nogil:
    cdef const float* waits = tenant.life.rows[queue.history_class].wait_seconds
    cdef int first = 0, left = AGE_BINS, half
    while left > 1:
        half = left >> 1
        first += half * (waits[first + half - 1] * queue.bytes_a_value <= cost)
        left -= half
    return bounded_ttl_us(tenant, first + (waits[first] * queue.bytes_a_value <= cost))


cdef void _rank(EvictionOrder order, uint32_t queue_number, float least_cost) noexcept nogil:
    cdef Queue* queue = &order.queues[queue_number]
    if queue.oldest == NO_ENTRY:
        remove_from_heap(&order.by_cost, queue_number)
        remove_from_heap(&order.by_recheck, queue_number)
        return
    cdef Record* head = record_at(order.history.index, queue.oldest)
    if not head.queue_newer & QUEUE_END:
        prefetch_record(order.history.index, head.queue_newer)
    cdef int64_t now_us = order.history.state.clock_us, recheck_us = INT64_MAX
    cdef float cost = max(_cost(order, queue_number, now_us - head.last_us), least_cost)
    set_rank(&order.by_cost, Ranked(_rank_of(cost), head.last_us, queue_number))
    if cost < INFINITY:
        recheck_us = head.last_us + _age_that_passes(
            <Tenant>order.history.tenants[queue.tenant], queue, cost
        )
    # A recheck that comes too early does no harm, and moving it would cost more.
    cdef uint32_t position = order.by_recheck.positions[queue_number]
    if not position or not now_us < order.by_recheck.items[position].rank <= recheck_us:
        set_rank(&order.by_recheck, Ranked(recheck_us, 0, queue_number))


cdef inline void _recheck(EvictionOrder order) noexcept nogil:
    while order.by_recheck.count and order.by_recheck.items[1].rank <= order.history.state.clock_us:
        _rank(order, order.by_recheck.items[1].number, order.safe_cost)
