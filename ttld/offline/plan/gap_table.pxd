cimport cython
from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    # A double's exponent and first nine bits of mantissa say roughly which bin a gap is in.
    ROUGH_SHIFT = 43
    ROUGH_FIRST = 1023 * 512
    ROUGH_COUNT = 64 * 512

cdef struct Cell:
    double hits
    double hit_bytes
    double full_stay_bytes      # held for the whole TTL
    double cut_stay_byte_us     # held until the next request

cdef struct Stay:
    # The time from one request to the next for its key, or to the end of the log.
    int bin
    double length_us
    double hits                 # 1 if a request ends it, else 0

cdef struct FilterCurve:
    Cell* cells
    uint16_t* first_covering    # for a stay's bin, the first TTL whose filter TTL outlasts it


@cython.final
cdef class GapTable:
    cdef int64_t* ttls_us
    cdef int never              # the bin of a gap that no TTL outlasts
    cdef uint16_t rough_bins[ROUGH_COUNT]
    cdef Cell* remembered
    cdef double* request_bytes
    cdef FilterCurve* curves
    cdef int curve_count
    cdef Cell* pairs
    cdef uint16_t* pair_bins
    cdef size_t pair_side


cdef inline int bin_of(GapTable table, int64_t gap_us) noexcept nogil:
    """The position of the first TTL above `gap_us`."""
    cdef double rough = gap_us + 1
    cdef uint64_t bits
    memcpy(&bits, &rough, 8)
    cdef int position = table.rough_bins[(bits >> ROUGH_SHIFT) - ROUGH_FIRST]
    position += table.ttls_us[position] <= gap_us
    while table.ttls_us[position] <= gap_us:
        position += 1
    return position


cdef inline void add_request_bytes(GapTable table, int from_bin, double size_bytes) noexcept nogil:
    table.request_bytes[from_bin] += size_bytes


cdef inline void add_remembered_hit(
    GapTable table, int from_bin, double hits, double hit_bytes
) noexcept nogil:
    """Every TTL from `from_bin` on spans both this request's gap and the one before."""
    add_cut_stay(&table.remembered[from_bin], hits, hit_bytes, 0)


cdef inline void add_remembered_stay(
    GapTable table, int from_bin, const Stay* stay, double size_bytes
) noexcept nogil:
    """Under every TTL from `from_bin` on, this many bytes were given the full TTL."""
    cdef Cell* cut = &table.remembered[max(from_bin, stay.bin)]
    table.remembered[from_bin].full_stay_bytes += size_bytes
    cut.full_stay_bytes -= size_bytes
    cut.cut_stay_byte_us += size_bytes * stay.length_us


cdef inline void add_filtered_stay(
    GapTable table, int before_bin, const Stay* stay, double size_bytes, double hit_bytes
) noexcept nogil:
    """Under every TTL before `before_bin`, the key was new and was given the filter TTL."""
    cdef Cell* cells
    cdef int curve, cut_from
    for curve in range(table.curve_count):
        cells = table.curves[curve].cells
        cut_from = min(<int>table.curves[curve].first_covering[stay.bin], before_bin)
        cells[0].full_stay_bytes += size_bytes
        cells[cut_from].full_stay_bytes -= size_bytes
        if cut_from < before_bin:
            add_cut_stay(&cells[cut_from], stay.hits, hit_bytes, size_bytes * stay.length_us)
            add_cut_stay(&cells[before_bin], -stay.hits, -hit_bytes, -size_bytes * stay.length_us)
    if table.pairs != NULL:
        cells = &table.pairs[table.pair_bins[before_bin] * table.pair_side]
        cells += table.pair_bins[stay.bin]
        cells.full_stay_bytes += size_bytes
        add_cut_stay(cells, stay.hits, hit_bytes, size_bytes * stay.length_us)


cdef inline void add_cut_stay(
    Cell* cell, double hits, double hit_bytes, double byte_us
) noexcept nogil:
    cell.hits += hits
    cell.hit_bytes += hit_bytes
    cell.cut_stay_byte_us += byte_us
