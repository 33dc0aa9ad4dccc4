"""Sums over a log's gaps, from which the hits and the size follow for every TTL of a grid.

A request is given the full TTL if the gap before it is below that TTL, and otherwise the filter
TTL. Either way it holds its bytes until that TTL or the next request, whichever is first, and
the next request hits if it is first. So each stay adds to the totals of a few ranges of TTLs.
A range is noted at its two ends, and running sums give the totals afterwards.

The grid's TTLs are the bins' edges, and stays add their true lengths. Totals are therefore exact
at each of these TTLs, however the gaps are spread between them.

Stays under the filter TTL depend on two TTLs. A *curve* ties one filter TTL to each TTL. *Pairs*
cover every combination, on a coarser grid.
"""

cimport cython
from libc.stdint cimport INT64_MAX
from libc.stdlib cimport free

from ttld.base.memory cimport zeroed


cdef uint16_t* first_reaching(positions, int never) except NULL:
    """For each bin, the first of the rising `positions` that is at or above it."""
    cdef uint16_t* found = <uint16_t*>zeroed((never + 1) * sizeof(uint16_t))
    cdef int gap_bin, passed = 0
    for gap_bin in range(never + 1):
        while passed < len(positions) and <int>positions[passed] < gap_bin:
            passed += 1
        found[gap_bin] = passed
    return found


@cython.final
cdef class GapTable:
    def __cinit__(self, ttls_us, filter_curves, pair_positions):
        cdef uint64_t bits
        cdef double lowest
        cdef int position = 0, rough
        self.never = len(ttls_us)
        self.ttls_us = <int64_t*>zeroed((self.never + 1) * sizeof(int64_t))
        for number, ttl_us in enumerate(ttls_us):
            self.ttls_us[<int>number] = ttl_us
        self.ttls_us[self.never] = INT64_MAX
        for rough in range(ROUGH_COUNT):
            bits = <uint64_t>(rough + ROUGH_FIRST) << ROUGH_SHIFT
            memcpy(&lowest, &bits, 8)
            while position < self.never and self.ttls_us[position] <= lowest - 1:
                position += 1
            self.rough_bins[rough] = position

        self.remembered = <Cell*>zeroed((self.never + 1) * sizeof(Cell))
        self.request_bytes = <double*>zeroed((self.never + 1) * sizeof(double))
        self.curves = <FilterCurve*>zeroed(len(filter_curves) * sizeof(FilterCurve))
        self.curve_count = len(filter_curves)
        for position in range(self.curve_count):
            self.curves[position].cells = <Cell*>zeroed((self.never + 1) * sizeof(Cell))
            self.curves[position].first_covering = first_reaching(
                filter_curves[position], self.never
            )
        if pair_positions:
            self.pair_side = len(pair_positions) + 1
            self.pair_bins = first_reaching(pair_positions, self.never)
            self.pairs = <Cell*>zeroed(self.pair_side * self.pair_side * sizeof(Cell))

    def __dealloc__(self):
        cdef int position
        for position in range(self.curve_count):
            free(self.curves[position].cells)
            free(self.curves[position].first_covering)
        free(self.curves)
        free(self.ttls_us)
        free(self.remembered)
        free(self.request_bytes)
        free(self.pairs)
        free(self.pair_bins)

    def remembered_cells(self):
        return (<char*>self.remembered)[:self.never * sizeof(Cell)]

    def request_bytes_steps(self):
        return (<char*>self.request_bytes)[:self.never * sizeof(double)]

    def curve_cells(self, int curve):
        if not 0 <= curve < self.curve_count:
            raise IndexError("no such curve")
        return (<char*>self.curves[curve].cells)[:self.never * sizeof(Cell)]

    def pair_cells(self):
        return (<char*>self.pairs)[:self.pair_side * self.pair_side * sizeof(Cell)]
