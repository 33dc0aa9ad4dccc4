cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from ttld.base.containers.heap cimport Heap
from ttld.control.learning.history cimport History
from ttld.control.learning.tenant cimport Tenant

# The held objects of one content type, class and size, the longest idle first.
cdef struct Queue:
    uint32_t oldest
    uint32_t newest
    float bytes_a_value
    float known_urgency     # at `known_bin`
    float safe_urgency      # which it does not pass before `unsafe_bin`
    uint8_t tenant
    uint8_t history_class
    uint8_t size_bin
    uint8_t known_bin
    uint8_t unsafe_bin
    uint8_t due_bin         # where its cost reaches the price
    uint8_t is_priced       # the fields above that follow from the waits are up to date


@cython.final
cdef class EvictionOrder:
    cdef History history
    cdef Queue* queues
    cdef uint32_t queue_count
    cdef Heap by_urgency
    cdef Heap by_recheck
    cdef float safe_urgency     # lately, nothing less urgent has had to go. It only saves work
    cdef float least_urgency

    cdef uint32_t queue_for(
        self, Tenant tenant, uint8_t history_class, int64_t size_bytes
    ) except 0 nogil
    cdef void enqueue(self, uint32_t queue_number, uint32_t number) noexcept nogil
    cdef void dequeue(self, uint32_t number) noexcept nogil
    cdef uint32_t worst(self) noexcept nogil
    cdef bint refuses(self, uint32_t queue_number) noexcept nogil
    cdef void end_round(self) noexcept nogil
    cdef void reprice(self, Tenant tenant) noexcept nogil
