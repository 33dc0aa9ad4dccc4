cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

from ttld.base.containers.heap cimport Heap
from ttld.control.capacity.charges cimport Charges
from ttld.control.learning.history cimport History
from ttld.control.learning.tenant cimport Tenant

cdef enum Maximize:
    BOTH_RATES
    OBJECT_RATE
    BYTE_RATE

# The held objects of one content type, class and size, the longest idle first.
cdef struct Queue:
    uint32_t oldest
    uint32_t newest
    float bytes_a_value     # times the wait, this is what a hit costs
    uint8_t tenant
    uint8_t history_class
    uint8_t size_bin


@cython.final
cdef class EvictionOrder:
    cdef History history
    cdef Queue* queues
    cdef uint32_t queue_count
    cdef Heap by_cost
    cdef Heap by_recheck
    cdef Charges charges
    cdef int maximize
    cdef float safe_cost      # well below what evicted objects cost. It saves work, no more
    cdef float worst_cost     # of the object that `worst` or `refuses` named last

    cdef uint32_t queue_for(
        self, Tenant tenant, uint8_t history_class, int64_t size_bytes
    ) except 0 nogil
    cdef void enqueue(self, uint32_t queue_number, uint32_t number) noexcept nogil
    cdef void dequeue(self, uint32_t number) noexcept nogil
    cdef uint32_t worst(self) noexcept nogil
    cdef bint refuses(self, uint32_t queue_number) noexcept nogil
    cdef void reprice(self, Tenant tenant) noexcept nogil
    cdef double bytes_a_value(self, Tenant tenant, double size_bytes) noexcept nogil
