"""A binary heap of the few keys nearest to expiry. Only a nearly full key table has one."""

cimport cython
from libc.stdlib cimport free

from ttld.base.memory cimport resized


@cython.final
cdef class EvictionQueue:
    def __cinit__(self):
        self.clear()

    def __dealloc__(self):
        free(self.heap)

    cdef void clear(self) noexcept nogil:
        free(self.heap)
        self.heap = NULL
        self.count = self.capacity = self.unscanned = 0
        self.horizon = self.next_horizon = Candidate(-1, 0, 0)

    cdef int push(self, Candidate candidate) except -1 nogil:
        cdef size_t position = self.count
        if self.count == self.capacity:
            self.heap = <Candidate*>resized(self.heap, (2 * self.count + 64) * sizeof(Candidate))
            self.capacity = 2 * self.count + 64
        self.count += 1
        while position and goes_before(candidate, self.heap[(position - 1) // 2]):
            self.heap[position] = self.heap[(position - 1) // 2]
            position = (position - 1) // 2
        self.heap[position] = candidate
        return 0

    cdef Candidate pop(self) noexcept nogil:
        cdef Candidate first = self.heap[0], last = self.heap[self.count - 1]
        cdef size_t position = 0, child = 1
        self.count -= 1
        while child < self.count:
            child += child + 1 < self.count and goes_before(self.heap[child + 1], self.heap[child])
            if not goes_before(self.heap[child], last):
                break
            self.heap[position] = self.heap[child]
            position, child = child, 2 * child + 1
        self.heap[position] = last
        return first
