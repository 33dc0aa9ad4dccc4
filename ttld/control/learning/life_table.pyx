"""One content type's life table: for each class of history and each age, how long a hit takes.

Take keys that were asked for twice, a minute apart. If such keys spent 5,000 seconds in all at ages
from 60 to 90 s, and 10 of them came back at that age, then holding one there costs 500 seconds for
each hit. That is its wait. docs/learned-ttl.md has the rules.
"""

cimport cython
from libc.math cimport INFINITY, exp, expm1
from libc.stdint cimport uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from ttld.base.memory cimport prefetch_all, zeroed
from ttld.control.learning.classes cimport (
    EXPIRING_FAMILY, FAMILIES, OCTAVES, bin_width_us, octave_end_us,
)

cdef double MEMORY_A_KEY = 16       # requests
cdef double LEAST_KEYS = 10_000
cdef double PRIOR_RETURNS = 2
cdef double PRIOR_WAIT = 10         # times the age
cdef double ENOUGH_RETURNS = 100
cdef int NEIGHBOURS = 3
cdef double NEGLIGIBLE = 1e-20      # arithmetic on what fades further is very slow

# A run of bins that share one wait, for an object that enters the first of them.
cdef struct Pool:
    double held_seconds
    double hits
    double wait_seconds
    int first_bin

# A row in the state file.
cdef packed struct SavedRow:
    uint8_t history_class
    int64_t new_ticks[AGE_BINS]
    int32_t new_stays[AGE_BINS]
    float new_returns[AGE_BINS]
    float returns[AGE_BINS]
    float exposure_seconds[AGE_BINS]
    float wait_seconds[AGE_BINS]


@cython.final
cdef class LifeTable:
    def __dealloc__(self):
        for history_class in range(CLASSES):
            free(self.rows[history_class])

    cdef int add_row(self, int history_class) except -1 nogil:
        """A new class borrows the waits of its nearest kin until the next fit."""
        cdef Row* row = <Row*>zeroed(sizeof(Row))
        cdef Row* kin = NULL
        cdef int number, other, distance = OCTAVES, first = history_class - history_class % OCTAVES
        for number in range(AGE_BINS):
            row.wait_seconds[number] = PRIOR_WAIT * 1e-6 * bin_start_us(number + 1)
        for other in range(first, first + OCTAVES):
            if self.rows[other] and first != EXPIRING_FAMILY * OCTAVES:
                number = max(other - history_class, history_class - other)
                if number < distance:
                    distance, kin = number, self.rows[other]
        if kin:
            memcpy(row.wait_seconds, kin.wait_seconds, sizeof(row.wait_seconds))
        _end_at_expiry(row, history_class)
        self.rows[history_class] = row
        return 0

    cdef int fit(self, double keys) noexcept nogil:
        """Take in the new counts, and work out the waits again. Returns how many rows there are."""
        cdef double memory = MEMORY_A_KEY * max(keys, LEAST_KEYS)
        cdef double keep = exp(-<double>(self.requests - self.fitted_requests) / memory)
        cdef int family, rows = 0
        self.fitted_requests = self.requests
        for family in range(FAMILIES):
            rows += _fit_family(self.rows + family * OCTAVES, family, keep)
        return rows

    def export_rows(self):
        cdef SavedRow saved
        cdef Row* row
        cdef int history_class, number
        parts = []
        for history_class in range(CLASSES):
            row = self.rows[history_class]
            if row:
                saved.history_class = history_class
                for number in range(AGE_BINS):
                    saved.new_ticks[number] = row.new[number].ticks
                    saved.new_stays[number] = row.new[number].stays
                    saved.new_returns[number] = row.new[number].returns
                    saved.returns[number] = row.returns[number]
                    saved.exposure_seconds[number] = row.exposure_seconds[number]
                    saved.wait_seconds[number] = row.wait_seconds[number]
                parts.append((<char*>&saved)[:sizeof(SavedRow)])
        return b"".join(parts)

    def import_rows(self, bytes rows not None):
        cdef const SavedRow* saved
        cdef size_t position, length = len(rows)
        if length % sizeof(SavedRow):
            raise ValueError("the saved life table is cut short")
        for position in range(length // sizeof(SavedRow)):
            saved = <const SavedRow*><const char*>rows + position
            if not self.rows[saved.history_class]:
                self.add_row(saved.history_class)
            _import_row(self.rows[saved.history_class], saved)


cdef int _import_row(Row* row, const SavedRow* saved) except -1:
    cdef int number
    for number in range(AGE_BINS):
        if not (
            0 <= saved.new_returns[number] < 1e20
            and 0 <= saved.returns[number] < 1e20
            and 0 <= saved.exposure_seconds[number] < 1e30
            and 0 < saved.wait_seconds[max(number - 1, 0)] <= saved.wait_seconds[number]
        ):
            raise ValueError("the saved life table has an impossible count")
        row.new[number] = NewCounts(
            saved.new_ticks[number], saved.new_stays[number], saved.new_returns[number]
        )
        row.returns[number] = saved.returns[number]
        row.exposure_seconds[number] = saved.exposure_seconds[number]
        row.wait_seconds[number] = saved.wait_seconds[number]
    return 0


cdef int _fit_family(Row** rows, int family, double keep) noexcept nogil:
    cdef float returns[AGE_BINS]
    cdef float exposure_seconds[AGE_BINS]
    cdef double prior[AGE_BINS]
    cdef double parent[AGE_BINS]
    cdef double hazard[AGE_BINS]
    cdef int octave, number, count = 0
    for octave in range(OCTAVES):
        if rows[octave]:
            prefetch_all(rows[octave], sizeof(Row))
            count += 1
    if not count:
        return 0
    for number in range(AGE_BINS):
        returns[number] = exposure_seconds[number] = 0
        prior[number] = 1e6 / (PRIOR_WAIT * bin_start_us(number + 1))
    for octave in range(OCTAVES):
        if rows[octave]:
            _take_in_new_counts(rows[octave], keep)
            for number in range(AGE_BINS):
                returns[number] += rows[octave].returns[number]
                exposure_seconds[number] += rows[octave].exposure_seconds[number]
    _estimate_hazard(parent, returns, exposure_seconds, prior)
    for octave in range(OCTAVES):
        if rows[octave]:
            _estimate_hazard(hazard, rows[octave].returns, rows[octave].exposure_seconds, parent)
            _pool_waits(rows[octave], hazard)
            _end_at_expiry(rows[octave], family * OCTAVES + octave)
    return count


cdef void _take_in_new_counts(Row* row, double keep) noexcept nogil:
    cdef double passed = 0, seconds, returns
    cdef int number
    for number in range(AGE_BINS - 1, -1, -1):
        seconds = 1e-6 * (
            passed * bin_width_us(number) + <double>row.new[number].ticks * (1 << TICK_BITS)
        )
        passed += row.new[number].stays
        seconds = row.exposure_seconds[number] * keep + max(seconds, 0.0)
        returns = row.returns[number] * keep + row.new[number].returns
        row.exposure_seconds[number] = seconds if seconds > NEGLIGIBLE else 0
        row.returns[number] = returns if returns > NEGLIGIBLE else 0
    memset(row.new, 0, sizeof(row.new))


cdef void _estimate_hazard(
    double* hazard, const float* returns, const float* exposure_seconds, const double* parent
) noexcept nogil:
    """Returns a second: the parent's, times how many more came back than it would expect."""
    cdef double seen, expected, weight
    cdef int number, step, side, other
    for number in range(AGE_BINS):
        seen, expected, weight = returns[number], exposure_seconds[number] * parent[number], 1
        for step in range(1, NEIGHBOURS + 1):
            if seen >= ENOUGH_RETURNS or expected >= ENOUGH_RETURNS:
                break
            weight /= 2
            for side in range(2):
                other = number + (step if side else -step)
                if 0 <= other < AGE_BINS:
                    seen += weight * returns[other]
                    expected += weight * exposure_seconds[other] * parent[other]
        hazard[number] = parent[number] * (seen + PRIOR_RETURNS) / (expected + PRIOR_RETURNS)


cdef void _pool_waits(Row* row, const double* hazard) noexcept nogil:
    """Pooling lets an object sit through a quiet stretch that is followed by a likely return."""
    cdef Pool pools[AGE_BINS]
    cdef Pool pool, earlier
    cdef int number, count = 0
    for number in range(AGE_BINS):
        pool.hits = -expm1(-hazard[number] * 1e-6 * bin_width_us(number))
        pool.held_seconds, pool.first_bin = pool.hits / hazard[number], number
        pool.wait_seconds = pool.held_seconds / pool.hits
        while count and pools[count - 1].wait_seconds > pool.wait_seconds:
            count -= 1
            earlier = pools[count]
            pool.held_seconds = earlier.held_seconds + (1 - earlier.hits) * pool.held_seconds
            pool.hits = earlier.hits + (1 - earlier.hits) * pool.hits
            pool.wait_seconds, pool.first_bin = pool.held_seconds / pool.hits, earlier.first_bin
        pools[count] = pool
        count += 1
    for number in range(AGE_BINS - 1, -1, -1):
        count -= pools[count - 1].first_bin > number
        row.wait_seconds[number] = pools[count - 1].wait_seconds


cdef void _end_at_expiry(Row* row, int history_class) noexcept nogil:
    cdef int number
    if EXPIRING_FAMILY * OCTAVES <= history_class < CLASSES - 1:
        for number in range(age_bin(octave_end_us(history_class)), AGE_BINS):
            row.wait_seconds[number] = INFINITY
