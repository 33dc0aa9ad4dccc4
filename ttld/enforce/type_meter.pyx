"""What the proxy's own log says about one enforced content type. `log_watcher` fills it in."""

cimport cython
from libc.math cimport sqrt

from ttld.enforce.missed_purges cimport LONG_RUN_LINES, is_proven


@cython.final
cdef class TypeMeter:
    def __cinit__(self):
        self.remember(1000)

    def remember(self, double requests):
        self.keep = 1 - 1 / requests

    def restart(self, int64_t logged_us):
        self.of_any_key = self.of_survivors = MissedPurges(logged_us, 0, 0, 0, 0)

    def take_was_calm(self):
        was_calm, self.surge.was_calm = self.surge.was_calm, False
        return was_calm

    def forget_rates(self):
        self.of_working_origins = self.of_all = HitRate(0, 0, 0, 0)
        self.requests = 0

    @property
    def hit_rate(self):
        return _share(self.of_working_origins)

    @property
    def hit_rate_with_errors(self):
        return _share(self.of_all)

    @property
    def standard_error(self):
        cdef HitRate rate = self.of_working_origins
        if rate.weight <= 0:
            return 1.0
        return sqrt(self.target * (1 - self.target) * rate.square_weight) / rate.weight

    @property
    def is_in_surge(self):
        return self.surge.is_on

    @property
    def some_purges_miss(self):
        return is_proven(&self.of_survivors)

    @property
    def most_purges_miss(self):
        return is_proven(&self.of_any_key) or (
            is_proven(&self.of_survivors)
            and 3 * self.of_any_key.last_run_hits >= 2 * LONG_RUN_LINES
        )


cdef object _share(HitRate rate):
    return rate.hits / rate.weight if rate.weight > 0 else None
