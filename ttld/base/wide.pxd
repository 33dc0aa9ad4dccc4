# Sums of bytes and of byte-microseconds outgrow 64 bits, and floating point would make them
# depend on the order of addition.

from libc.stdint cimport uint64_t

cdef extern from *:
    ctypedef unsigned long long uint128 "unsigned __int128"


cdef inline object wide_to_int(uint128 number):
    return int(<uint64_t>(number >> 64)) << 64 | <uint64_t>number


cdef inline uint128 int_to_wide(number) except? 0:
    cdef uint64_t high = number >> 64, low = number & 0xFFFFFFFFFFFFFFFF
    return <uint128>high << 64 | low
