"""A loop's state and settings, and the rule for its filter TTL. ttl_step.pyx moves the TTL."""

cimport cython
from libc.math cimport INFINITY

cdef double MAX_GAIN = 6
cdef double STABLE_GAIN = 0.9         # gain x slope x delay. From π/2 on, the TTL swings for ever
cdef double FILTER_DELAY = 1.25       # a hit then depends on the TTLs of two earlier requests
cdef double HIGHEST_PRICE = 1e9
cdef double SHARE_GAIN = 0.1
cdef double EARLY_SHARE_GAIN = 5      # over the request's number: the paper's decaying step
cdef double MAX_SHARE_GAIN = 0.3
cdef double LEAST_SHARE = -0.1
cdef double SIZE_DEBT_WINDOWS = 60


@cython.final
cdef class TtlLoop:
    def __cinit__(self):
        self.state.share = 1
        self.state.gain = MAX_GAIN
        self.state.window = NOISE_WINDOW
        self.state.mean_pause_seconds = LEAST_PAUSE_SECONDS
        self.state.climb_limit_seconds = INFINITY

    def configure(self, settings):
        """Take a content type's settings, and keep what was learned as far as they allow."""
        self.marked.requests = 0
        self.target = settings.target_hit_rate or 0
        self.adapts = settings.traits.adapts
        self.counts_bytes = settings.metric == "byte"
        self.weighs_sizes = settings.traits.weighs_sizes
        self.step_seconds = 0 if settings.step == "auto" else settings.step
        self.step_decay = settings.step_decay
        self.min_ttl_seconds = settings.min_ttl
        self.max_ttl_seconds = settings.max_ttl
        self.learns = settings.traits.learns
        if self.learns:
            self.min_ttl_seconds = 0
            self.max_ttl_seconds = min(WAITS_A_TTL * settings.max_ttl, HIGHEST_PRICE)
            self.state.gain = MAX_GAIN
        self.budget_bytes = settings.target_mean_size_bytes or 0
        self.budget_size_rate_seconds = settings.target_size_rate_seconds or 0
        self.has_budget = self.budget_bytes > 0 or self.budget_size_rate_seconds > 0
        self.state.climb_limit_seconds = min(self.state.climb_limit_seconds, self.max_ttl_seconds)
        if not self.has_budget:
            self.state.share = settings.traits.pinned_share
        if self.adapts:
            self.state.ttl_seconds = within(
                self.state.ttl_seconds, self.min_ttl_seconds, self.max_ttl_seconds
            )
        else:
            self.state.ttl_seconds = settings.ttl
            self.fixed_filter_ttl_seconds = (
                settings.ttl if settings.filter_ttl is None else settings.filter_ttl
            )
        plan_stride(self)

    def take_new_goal(self):
        """Debts, and a limit on climbing, hold only for the goal that they arose under."""
        self.state.debt = self.state.size_debt = 0
        self.state.climb_limit_seconds = self.max_ttl_seconds

    def start_from(self, double ttl_seconds, filter_ttl_seconds):
        """A warm start. The cache is still empty, so its first misses say nothing of the TTL."""
        cdef LoopState* state = &self.state
        state.ttl_seconds = within(ttl_seconds, self.min_ttl_seconds, self.max_ttl_seconds)
        if self.has_budget and filter_ttl_seconds is not None and ttl_seconds > 0:
            state.share = min(1, filter_ttl_seconds / ttl_seconds)
        # A filter needs one TTL to learn the keys, and another to hold them.
        state.filling_seconds = state.ttl_seconds * (2 if state.share < 1 else 1)

    cdef void suit_gain(self, double slope) noexcept nogil:
        """Ease off where the hit rate is steep in log TTL, as when objects are equally popular."""
        cdef double delay_windows = 1 - noise_window(self) / self.state.window
        if self.state.share < 1:
            delay_windows *= FILTER_DELAY
        self.state.gain = STABLE_GAIN / max(slope * delay_windows, STABLE_GAIN / MAX_GAIN)

    cdef double repayment(self) noexcept nogil:
        """How far above the target the debt makes the loop aim."""
        return self.state.debt / (LONG_WINDOWS * self.state.window)

    cdef double allowance(self) noexcept nogil:
        """The byte-seconds that the size target grants to a request, or 0 without one."""
        return (
            self.budget_bytes * self.state.mean_pause_seconds
            + self.budget_size_rate_seconds * self.state.mean_bytes
        )

    cdef void charge(
        self, double added_byte_seconds, double pause_seconds, double sent_bytes
    ) noexcept nogil:
        """Move the share by what the request added to the cache (the paper's s(l), in bytes)."""
        cdef LoopState* state = &self.state
        cdef double allowance = self.allowance()
        # A filling cache adds more than its due.
        if allowance <= 0 or state.filling_seconds > 0:
            return
        cdef double gain = min(EARLY_SHARE_GAIN / state.requests, MAX_SHARE_GAIN / state.window)
        if not self.step_decay:
            gain = max(gain, SHARE_GAIN / state.window)
        cdef double allowed = (
            self.budget_bytes * pause_seconds + self.budget_size_rate_seconds * sent_bytes
        )
        cdef double max_debt = SIZE_DEBT_WINDOWS * state.window * allowance
        state.size_debt = within(
            state.size_debt + added_byte_seconds - allowed, -max_debt, max_debt
        )
        cdef double error = 1 - added_byte_seconds / allowance - state.size_debt / max_debt
        state.share = within(state.share + gain * error, LEAST_SHARE, 1)


def threshold(double share, double ttl_seconds, double max_ttl_seconds):
    return share + (1 - share) * lift(ttl_seconds, max_ttl_seconds)
