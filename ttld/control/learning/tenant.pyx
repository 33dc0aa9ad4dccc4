"""A content type's part in a history of keys. It outlives that history, and so do its lessons."""

cimport cython
from libc.stdlib cimport free

from ttld.base.batch cimport MICROSECONDS
from ttld.control.learning.classes cimport (
    EXPIRING_FAMILY, FIRST_TIME_CLASS, MOST_REQUESTS, OCTAVES, octave_end_us,
)
from ttld.control.tally cimport hits_by_name, hits_from_names

from ttld.control.figures import LruFigures, TtlRow, TtlTable
from ttld.control.saved import TenantSaved, merged

cdef uint32_t TTL_SAMPLES = 1024
TABLE_SIZES_BYTES = [10**power for power in range(3, 10)]


@cython.final
cdef class Tenant:
    def __cinit__(self, KeyTable table not None):
        self.table = table
        self.life = LifeTable()
        self.charges = Charges(0, 1)

    def __dealloc__(self):
        self.move_in(0)

    def configure(self, settings):
        self.fills_space = settings.fills_space
        self.weight = settings.weight
        self.min_ttl_us = round(settings.min_ttl * MICROSECONDS)
        self.max_ttl_us = round(settings.max_ttl * MICROSECONDS)

    cdef void move_in(self, uint8_t number) noexcept:
        """Start with no keys and no queues."""
        cdef int history_class
        self.number, self.keys = number, 0
        for history_class in range(CLASSES):
            free(self.queues[history_class])
            self.queues[history_class] = NULL

    cdef void note_ttl(self, int bin_number) noexcept nogil:
        self.ttl_counts[bin_number] += 1
        if self.life.requests % (TTL_SAMPLES * TTL_SAMPLE_PERIOD) == 0:
            for bin_number in range(AGE_BINS + 1):
                self.ttl_counts[bin_number] //= 2

    cdef double typical_ttl_seconds(self) noexcept nogil:
        """The median of the TTLs that recent requests were given."""
        cdef int64_t above = 0, below = 0
        cdef int number
        for number in range(AGE_BINS + 1):
            above += self.ttl_counts[number]
        for number in range(AGE_BINS + 1):
            below += self.ttl_counts[number]
            if 2 * below >= above:
                break
        return bounded_ttl_us(self, number) / <double>MICROSECONDS

    @property
    def dropped_keys(self):
        return self.state.dropped_keys

    def lru_figures(self):
        return LruFigures.of(**hits_by_name(self.lru, ""))

    def new_object_ttl_seconds(self, double wait_seconds):
        return bounded_ttl_us(self, ttl_bin(self, FIRST_TIME_CLASS, wait_seconds)) / 1e6

    def ttl_table(self, longest_wait_seconds):
        """`longest_wait_seconds` gives, for a size, the wait up to which an object is held."""
        cdef int history_class
        waits = [longest_wait_seconds(size_bytes) for size_bytes in TABLE_SIZES_BYTES]
        rows = []
        for history_class in range(CLASSES):
            if self.life.rows[history_class]:
                ttls = []
                for wait in waits:
                    ttls.append(bounded_ttl_us(self, ttl_bin(self, history_class, wait)) / 1e6)
                returns = round(sum(self.life.rows[history_class].returns), 1)
                rows.append(TtlRow(*_ranges_of(history_class), returns, ttls))
        return TtlTable(TABLE_SIZES_BYTES, rows)

    def save(self):
        return TenantSaved(
            numbers={**self.state, **self._requests()},
            lru=hits_by_name(self.lru, ""),
            ttl_counts=self.ttl_counts,
            life_table=self.life.export_rows(),
        )

    def restore(self, saved):
        self.state = merged(self.state, saved.numbers)
        requests = merged(self._requests(), saved.numbers)
        self.life.requests = requests["requests"]
        self.life.fitted_requests = min(requests.values())
        self.lru = hits_from_names(merged(hits_by_name(self.lru, ""), saved.lru), "")
        if len(saved.ttl_counts) == AGE_BINS + 1:
            self.ttl_counts = saved.ttl_counts
        self.life.import_rows(saved.life_table)

    def _requests(self):
        return {"requests": self.life.requests, "fitted_requests": self.life.fitted_requests}


cdef tuple _ranges_of(int history_class):
    """Of requests, of the mean gap and of freshness."""
    family, octave = divmod(history_class, OCTAVES)
    end_seconds = octave_end_us(history_class) / 1e6
    times = (end_seconds / 2 if octave else 0.0, end_seconds if octave < OCTAVES - 1 else None)
    if family == EXPIRING_FAMILY:
        return None, None, times
    if history_class == FIRST_TIME_CLASS:
        return (1, 1), None, None
    least = (1 << (family - 1)) + 1
    return (least, 1 << family if least < MOST_REQUESTS else None), times, None
