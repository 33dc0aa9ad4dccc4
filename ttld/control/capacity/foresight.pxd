# Fetches the parts of a content type's life table and queues that a request will likely touch.
#
# With many types, those do not fit the processor's caches. Each function follows one link of the
# chain, so call it for many requests before the next. A wrong guess changes no result.

from libc.stdint cimport int64_t, uint8_t, uint32_t

from ttld.base.batch cimport Request, size_after
from ttld.base.memory cimport prefetch
from ttld.control.capacity.space cimport SharedSpace
from ttld.control.learning.classes cimport age_bin, class_of, size_bin
from ttld.control.learning.history cimport add_request
from ttld.control.learning.life_table cimport Row
from ttld.control.learning.record cimport Record, record_at
from ttld.control.learning.tenant cimport Tenant

cdef struct Foresight:
    Row** row             # of the key's class before the request
    uint32_t** queues     # of its class afterwards
    int size_bin
    int64_t last_us       # 0 for a new key
    int64_t now_us


cdef inline void foresee_classes(
    SharedSpace space, Tenant tenant, const Request* request, uint32_t number, Foresight* sight
) noexcept nogil:
    """`number` is the key's likely record, which should have arrived."""
    cdef Record record = record_at(space.history.index, number)[0]
    sight.row, sight.last_us = &tenant.life.rows[record.history_class], record.last_us
    sight.size_bin = size_bin(size_after(request, record.size_bytes))
    sight.now_us = max(request.time_us, space.history.state.clock_us)
    add_request(&record, sight.now_us)
    cdef uint8_t next_class = class_of(record.requests, record.mean_gap_us)
    sight.queues = &tenant.queues[next_class]
    prefetch(sight.row)
    prefetch(sight.queues)
    prefetch(&tenant.life.rows[next_class])


cdef inline void foresee_counts(SharedSpace space, const Foresight* sight) noexcept nogil:
    cdef Row* row = sight.row[0]
    if sight.last_us and row:
        prefetch(&row.new[age_bin(space.history.state.swept_us - sight.last_us)])
        prefetch(&row.new[age_bin(sight.now_us - sight.last_us)])
    if sight.queues[0]:
        prefetch(&sight.queues[0][sight.size_bin])


cdef inline void foresee_queue(SharedSpace space, const Foresight* sight) noexcept nogil:
    cdef uint32_t number = _queue_number(sight)
    if number:
        prefetch(&space.order.queues[number])
        prefetch(&space.order.by_urgency.positions[number])


cdef inline void foresee_queue_end(SharedSpace space, const Foresight* sight) noexcept nogil:
    cdef uint32_t number = _queue_number(sight)
    if number:
        prefetch(&record_at(space.history.index, space.order.queues[number].newest).queue_newer)


cdef inline uint32_t _queue_number(const Foresight* sight) noexcept nogil:
    """0 if there is no such queue yet."""
    return sight.queues[0][sight.size_bin] if sight.queues[0] else 0
