# What an object takes of a capacity, and what a hit on it is worth.

from libc.stdint cimport int64_t

cdef enum Maximize:
    BOTH_RATES
    OBJECT_RATE
    BYTE_RATE

# capacity/storage.py has each proxy's figures.
cdef struct Charges:
    int64_t overhead_bytes
    int64_t block_bytes


cdef inline int64_t charge_for(const Charges* charges, int64_t size_bytes) noexcept nogil:
    return (size_bytes + charges.overhead_bytes + charges.block_bytes - 1) & -charges.block_bytes


cdef inline double hit_value(int maximize, double size_bytes, double mean_bytes) noexcept nogil:
    if maximize == OBJECT_RATE:
        return 1
    return size_bytes if maximize == BYTE_RATE else size_bytes + mean_bytes
