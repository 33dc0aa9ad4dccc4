# How urgently an object should leave. The most urgent goes first, and urgency never falls with age.
#
# An object that costs the price or more is overdue, and its urgency is that cost. Any other is
# worth keeping, so its urgency is negative: minus the surplus that each of its bytes would still
# earn. By cost alone, a large file in demand for a minute would push out all that pays over days.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from ttld.control.capacity.queues cimport Queue
from ttld.control.learning.classes cimport AGE_BINS, age_bin, bin_width_us, middle_size_bytes
from ttld.control.learning.life_table cimport Row, first_bin_from
from ttld.control.learning.tenant cimport Tenant, bytes_a_value


cdef inline double _surplus_from(
    const Row* row, int number, double later_surplus, double per_longest_wait
) noexcept nogil:
    """In hits: the chance of one before the object is due, less what waiting for it costs."""
    cdef double wait_seconds = row.wait_seconds[number]
    cdef double waits = bin_width_us(number) * 1e-6 / wait_seconds
    # Close to exp(-waits), and far cheaper.
    cdef double stays = 1 / (1 + waits + waits * waits / 2)
    cdef double surplus = (1 - stays) * (1 - wait_seconds * per_longest_wait)
    return max(surplus + stays * later_surplus, later_surplus)


cdef inline void price_queue(Tenant tenant, Queue* queue, float safe_urgency) noexcept nogil:
    cdef const Row* row = tenant.life.rows[queue.history_class]
    cdef double surplus = 0, per_longest_wait
    queue.bytes_a_value = bytes_a_value(tenant, middle_size_bytes(queue.size_bin))
    queue.is_priced, queue.known_bin, queue.safe_urgency = True, AGE_BINS, safe_urgency
    queue.unsafe_bin = queue.due_bin = 0
    if tenant.state.price:
        per_longest_wait = queue.bytes_a_value / tenant.state.price
        queue.unsafe_bin = queue.due_bin = first_bin_from(row, 1 / per_longest_wait)
        while queue.unsafe_bin:
            surplus = _surplus_from(row, queue.unsafe_bin - 1, surplus, per_longest_wait)
            if <float>(-surplus / queue.bytes_a_value) <= safe_urgency:
                break
            queue.unsafe_bin -= 1


cdef inline float urgency_at(Tenant tenant, Queue* queue, int64_t age_us) noexcept nogil:
    if age_us >= tenant.max_ttl_us or not tenant.fills_space:
        return INFINITY
    if age_us < tenant.min_ttl_us:
        return -INFINITY
    cdef const Row* row = tenant.life.rows[queue.history_class]
    cdef int number, present = age_bin(age_us)
    cdef double surplus = 0, per_longest_wait
    if present >= queue.due_bin:
        return row.wait_seconds[present] * queue.bytes_a_value
    if present != queue.known_bin:
        per_longest_wait = queue.bytes_a_value / tenant.state.price
        for number in range(queue.due_bin - 1, present - 1, -1):
            surplus = _surplus_from(row, number, surplus, per_longest_wait)
        queue.known_bin, queue.known_urgency = present, -surplus / queue.bytes_a_value
    return queue.known_urgency
