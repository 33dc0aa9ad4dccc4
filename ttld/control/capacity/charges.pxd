# What an object takes of a capacity. storage.py has each proxy's figures.

from libc.stdint cimport int64_t

cdef struct Charges:
    int64_t overhead_bytes
    int64_t block_bytes


cdef inline int64_t charge_for(const Charges* charges, int64_t size_bytes) noexcept nogil:
    return (size_bytes + charges.overhead_bytes + charges.block_bytes - 1) & -charges.block_bytes
