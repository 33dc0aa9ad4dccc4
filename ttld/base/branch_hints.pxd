# Tell the compiler which way a test nearly always goes, so that it keeps that path in registers.

cdef extern from *:
    bint is_likely "likely" (bint) noexcept nogil
    bint is_rare "unlikely" (bint) noexcept nogil
