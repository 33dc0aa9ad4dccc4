"""The remembered keys of the content types that share a space, and when their tables are refitted.

A life table must count the keys that are still waiting, or everything would seem to come back. So a
refit first sweeps all keys, some for each request, and adds each one's wait up to the moment that
the sweep began. A key that returns before the sweep reaches it is counted then. The sums are whole
numbers, and are read only after the sweep, so the order of the keys in memory changes no result.
The sweep also finds the price. Then the types are fitted one at a time, some requests apart.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free, qsort
from libc.string cimport memset

from ttld.base.batch cimport FEW_TYPES
from ttld.base.memory cimport resized
from ttld.control.learning.tenant cimport count_keys

cdef enum:
    FIRST_REFIT = 200         # requests
    LEAST_PERIOD = 10000      # requests between two refits, once past the start
    SWEEP_PERIOD = 64         # requests. A long run of keys costs less than many short ones
    SWEPT_A_REQUEST = 32
    ROWS_AHEAD = 16           # keys
    REQUESTS_A_ROW = 8        # pass after a fit, before the next type's
    MOST_UNFITTED_ROUNDS = 8

cdef struct Timed:
    int64_t last_us
    uint32_t number


@cython.final
cdef class History:
    def __cinit__(self):
        self.index = KeyIndex(sizeof(Record))
        self.tenant_list = []
        self.state.next_step = FIRST_REFIT

    def add_tenant(self, Tenant tenant not None):
        if self.tenant_count == MAX_TENANTS:
            raise ValueError(f"at most {MAX_TENANTS} content types")
        tenant.move_in(self.tenant_count)
        self.tenant_list.append(tenant)
        self.tenants[self.tenant_count] = <PyObject*>tenant
        self.tenant_count += 1

    cdef void forget(self, uint32_t number) noexcept nogil:
        cdef Record* record = record_at(self.index, number)
        sweep_record(self, record)
        count_stay(self, record, 0)
        count_keys(<Tenant>self.tenants[record.tenant], -1)
        unlink(self, number)
        self.index.remove(number)

    cdef int refit_step(self, int64_t room_bytes) noexcept nogil:
        """Call after each request that teaches. Returns the tenant just fitted, or -1."""
        cdef HistoryState* state = &self.state
        if state.phase == SWEEPING and (
            state.requests % SWEEP_PERIOD == 0 or state.requests >= state.next_step
        ):
            _sweep(self)
        if state.requests < state.next_step:
            return -1
        if state.phase == WAITING:
            _begin_sweep(self, room_bytes)
            return -1
        state.phase = FITTING
        while state.next_tenant < self.tenant_count:
            state.next_tenant += 1
            if _fit_if_due(self, <Tenant>self.tenants[state.next_tenant - 1]):
                return state.next_tenant - 1
        state.phase, state.next_step, state.next_tenant = WAITING, state.next_sweep, 0
        return -1

    cdef double price(self) noexcept nogil:
        """The cost at which the objects that the last sweep found fill the room; 0 if all fit."""
        cdef double left_bytes = self.state.room_bytes, share
        cdef uint32_t number, bits
        cdef float cost
        for number in range(COST_BINS):
            if self.bytes_by_cost[number] > left_bytes:
                share = left_bytes / self.bytes_by_cost[number]
                bits = (number << COST_BITS) + <uint32_t>(share * (1 << COST_BITS))
                memcpy(&cost, &bits, sizeof(cost))
                return max(cost, 1e-30) if cost < INFINITY else 0
            left_bytes -= self.bytes_by_cost[number]
        return 0

    cdef int link_by_time(self) except -1:
        """Make the list anew, after records were imported in any order."""
        cdef Timed* order = <Timed*>resized(NULL, self.index.count * sizeof(Timed))
        cdef uint32_t number, position, count = 0
        cdef Record* record
        with nogil:
            for number in range(self.index.entry_end):
                record = record_at(self.index, number)
                if record.last_us:
                    order[count] = Timed(record.last_us, number)
                    count += 1
                    self.state.clock_us = max(self.state.clock_us, record.last_us)
                    if self.state.phase != SWEEPING:
                        record.flags = record.flags & ~SWEEP_PARITY | self.state.parity
            qsort(order, count, sizeof(Timed), _compare_times)
            self.oldest = self.newest = NO_ENTRY
            self.oldest_held = self.oldest_in_lru = self.oldest_not_overdue = NO_ENTRY
            for position in range(count):
                link_as_newest(self, order[position].number)
        free(order)
        self.sweep_cursor, self.sweep_end = 0, self.index.entry_end
        return 0


cdef int _compare_times(const void* first, const void* second) noexcept nogil:
    cdef int64_t difference = (<const Timed*>first).last_us - (<const Timed*>second).last_us
    return (difference > 0) - (difference < 0)


cdef void _begin_sweep(History history, int64_t room_bytes) noexcept nogil:
    cdef HistoryState* state = &history.state
    cdef uint64_t keys = history.index.count
    state.phase = SWEEPING
    state.parity ^= SWEEP_PARITY
    state.room_bytes = room_bytes
    memset(history.bytes_by_cost, 0, sizeof(history.bytes_by_cost))
    state.earlier_swept_us, state.swept_us = state.swept_us, state.clock_us
    state.next_step = state.requests + keys // SWEPT_A_REQUEST + 1
    state.next_sweep = state.requests + min(state.requests // 4, max(keys // 2, LEAST_PERIOD))
    history.sweep_cursor, history.sweep_end = 0, history.index.entry_end


cdef void _sweep(History history) noexcept nogil:
    """As many keys as it takes to finish at `next_step`."""
    cdef HistoryState* state = &history.state
    cdef uint32_t number, left = history.sweep_end - history.sweep_cursor
    cdef uint64_t steps = max(state.next_step, state.requests) - state.requests
    steps = (steps + SWEEP_PERIOD - 1) // SWEEP_PERIOD + 1
    cdef uint32_t stop = history.sweep_cursor + (left + steps - 1) // steps
    cdef Record* record
    for number in range(history.sweep_cursor, stop):
        record = record_at(history.index, number)
        prefetch(record + 48)
        if history.tenant_count > FEW_TYPES and number + ROWS_AHEAD < history.sweep_end:
            _prefetch_row(history, record + ROWS_AHEAD)
        if record.last_us:
            sweep_record(history, record)
    history.sweep_cursor = stop


cdef inline void _prefetch_row(History history, const Record* record) noexcept nogil:
    """What `sweep_record` will touch."""
    cdef Row* row = (<Tenant>history.tenants[record.tenant]).life.rows[record.history_class]
    cdef int number = age_bin(history.state.swept_us - record.last_us)
    if row:
        prefetch(&row.new[age_bin(history.state.earlier_swept_us - record.last_us)])
        prefetch(&row.new[number])
        prefetch(&row.wait_seconds[number])


cdef bint _fit_if_due(History history, Tenant tenant) noexcept nogil:
    """A fit costs the same however few requests a type has had, so quiet types sit some out."""
    cdef uint64_t new_requests = tenant.life.requests - tenant.life.fitted_requests
    tenant.state.unfitted_rounds += 1
    if (
        new_requests <= min(tenant.life.requests // 8, LEAST_PERIOD // 2)
        and tenant.state.unfitted_rounds < MOST_UNFITTED_ROUNDS
    ):
        return False
    tenant.state.unfitted_rounds = 0
    history.state.next_step = history.state.requests + REQUESTS_A_ROW * tenant.life.fit(tenant.keys)
    if history.state.next_tenant == history.tenant_count:
        history.state.next_step = history.state.requests
    return True
