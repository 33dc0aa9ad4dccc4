"""Finds the held object that should leave first, without looking at the objects.

Urgency never falls with age. So among objects of one type, class and size, the longest idle is the
most urgent, and only the head of each such queue can be the worst. A refit reprices a few thousand
queues, and no key.

One heap ranks the queues by an upper bound on their head's urgency, and another by when that bound
runs out. A request only makes a head younger, so it touches neither. A bound is made exact when it
comes to the top. Of equals the longest idle goes first, so the heaps' layout changes no result.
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
from ttld.control.capacity.urgency cimport price_queue, urgency_at
from ttld.control.learning.classes cimport CLASSES, SIZE_BINS, age_bin, size_bin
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
        free_heap(&self.by_urgency)
        free_heap(&self.by_recheck)

    cdef uint32_t queue_for(
        self, Tenant tenant, uint8_t history_class, int64_t size_bytes
    ) except 0 nogil:
        cdef int bin_number = size_bin(size_bytes)
        if not tenant.queues[history_class]:
            tenant.queues[history_class] = <uint32_t*>zeroed(SIZE_BINS * sizeof(uint32_t))
        cdef uint32_t* number = &tenant.queues[history_class][bin_number]
        if number[0] == 0:
            make_heap_room(&self.by_urgency, self.queue_count + 1)
            make_heap_room(&self.by_recheck, self.queue_count + 1)
            self.queues = <Queue*>resized(self.queues, self.by_urgency.room * sizeof(Queue))
            self.queue_count += 1
            number[0] = self.queue_count
            self.queues[number[0]] = Queue(
                oldest=NO_ENTRY, newest=NO_ENTRY, tenant=tenant.number, history_class=history_class,
                size_bin=bin_number, is_priced=False, bytes_a_value=0, known_urgency=0,
                safe_urgency=0, known_bin=0, unsafe_bin=0, due_bin=0,
            )
        return number[0]

    cdef void enqueue(self, uint32_t queue_number, uint32_t number) noexcept nogil:
        """Records must come in the order of their last requests."""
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
        if not self.by_urgency.positions[queue_number]:
            _rank(self, queue_number, False)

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
        cdef float urgency
        _recheck(self)
        while self.by_urgency.count:
            top = &self.by_urgency.items[1]
            number = self.queues[top.number].oldest
            last_us = record_at(self.history.index, number).last_us
            if number != NO_ENTRY and last_us == top.tie_breaker:
                urgency = _urgency(self, top.number, self.history.state.clock_us - last_us)
                if _rank_of(urgency) == top.rank:
                    self.least_urgency = min(self.least_urgency, urgency)
                    return number
            _rank(self, top.number, True)
        return NO_ENTRY

    cdef bint refuses(self, uint32_t queue_number) noexcept nogil:
        """A short cut: whether a newcomer to this queue would surely be the worst."""
        if self.queues[queue_number].oldest != NO_ENTRY:
            return False
        _recheck(self)
        return not self.by_urgency.count or (
            _rank_of(_urgency(self, queue_number, 0)) < self.by_urgency.items[1].rank
        )

    cdef void end_round(self) noexcept nogil:
        """Call once for each refit."""
        self.safe_urgency = max(2 * self.least_urgency, -1e30)
        self.least_urgency = 0

    cdef void reprice(self, Tenant tenant) noexcept nogil:
        """Call when the type's waits, price or settings have changed."""
        cdef int history_class, bin_number
        cdef uint32_t number
        for history_class in range(CLASSES):
            for bin_number in range(SIZE_BINS if tenant.queues[history_class] else 0):
                number = tenant.queues[history_class][bin_number]
                if number:
                    self.queues[number].is_priced = False
                    _rank(self, number, False)


cdef inline int64_t _rank_of(float urgency) noexcept nogil:
    """The most urgent first. Apart from its sign, a float's bits sort as it does."""
    cdef int32_t bits
    memcpy(&bits, &urgency, sizeof(bits))
    return -<int64_t>bits if bits >= 0 else bits & 0x7FFFFFFF


cdef inline Queue* _priced(EvictionOrder order, uint32_t queue_number) noexcept nogil:
    cdef Queue* queue = &order.queues[queue_number]
    if not queue.is_priced:
        price_queue(<Tenant>order.history.tenants[queue.tenant], queue, order.safe_urgency)
    return queue


cdef inline float _urgency(EvictionOrder order, uint32_t number, int64_t age_us) noexcept nogil:
    cdef Queue* queue = _priced(order, number)
    return urgency_at(<Tenant>order.history.tenants[queue.tenant], queue, age_us)


cdef inline float _bound(
    Tenant tenant, Queue* queue, int64_t age_us, bint is_exact, int64_t* until_age_us
) noexcept nogil:
    """An urgency that an object of this age does not pass before `until_age_us`."""
    until_age_us[0] = bounded_ttl_us(tenant, queue.unsafe_bin)
    if age_us < until_age_us[0] and tenant.fills_space and not is_exact:
        return queue.safe_urgency
    until_age_us[0] = bounded_ttl_us(tenant, age_bin(age_us) + 1)
    if age_us < tenant.min_ttl_us:
        until_age_us[0] = tenant.min_ttl_us
    return urgency_at(tenant, queue, age_us)


cdef void _rank(EvictionOrder order, uint32_t queue_number, bint is_exact) noexcept nogil:
    cdef uint32_t oldest = order.queues[queue_number].oldest
    if oldest == NO_ENTRY:
        remove_from_heap(&order.by_urgency, queue_number)
        remove_from_heap(&order.by_recheck, queue_number)
        return
    cdef Queue* queue = _priced(order, queue_number)
    cdef Record* head = record_at(order.history.index, oldest)
    if not head.queue_newer & QUEUE_END:
        prefetch_record(order.history.index, head.queue_newer)
    cdef int64_t now_us = order.history.state.clock_us, until_age_us
    cdef float urgency = _bound(
        <Tenant>order.history.tenants[queue.tenant], queue, now_us - head.last_us, is_exact,
        &until_age_us,
    )
    set_rank(&order.by_urgency, Ranked(_rank_of(urgency), head.last_us, queue_number))
    cdef int64_t recheck_us = head.last_us + until_age_us if urgency < INFINITY else INT64_MAX
    # A recheck that comes too early does no harm, and moving it would cost more.
    cdef uint32_t position = order.by_recheck.positions[queue_number]
    if not position or not now_us < order.by_recheck.items[position].rank <= recheck_us:
        set_rank(&order.by_recheck, Ranked(recheck_us, 0, queue_number))


cdef inline void _recheck(EvictionOrder order) noexcept nogil:
    while order.by_recheck.count and order.by_recheck.items[1].rank <= order.history.state.clock_us:
        _rank(order, order.by_recheck.items[1].number, False)
