"""The rules that move the TTL and the filter TTL (Basu et al., algorithms 1 and 2).

The paper adds a constant number of seconds for each miss, which suits one request rate only.
`step: auto` has no unit. A change of the TTL (θ) takes about one TTL to show in the hit rate, so
the loop measures time in windows, the requests that arrive in one TTL, and moves log θ by a gain
for each window's worth of error. A bounded debt pays back what warm-up and swings have lost,
so that the long-run rate lands on the target too. docs/control.md has the equations.
"""

cimport cython
from libc.math cimport INFINITY, exp, fabs, pow, sqrt

cdef double MAX_GAIN = 6
cdef double STABLE_GAIN = 0.9         # gain x slope x delay. From π/2 on, the TTL swings for ever
cdef double FILTER_DELAY = 1.25       # a hit then depends on the TTLs of two earlier requests
cdef double RATE_FEED_FORWARD = 0.5   # Poisson requests would want 1, and pure bursts 0
cdef double NOISE_WINDOW = 200        # the least window, so that chance does not move the TTL
cdef double MAX_DEBT = 0.03           # as a hit rate, over LONG_WINDOWS
cdef double LEAST_PAUSE_SECONDS = 1e-9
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
        self.state.climb_limit_seconds = min(self.state.climb_limit_seconds, self.max_ttl_seconds)
        if not (self.budget_bytes or self.budget_size_rate_seconds):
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

    def take_new_goal(self):
        """Debts, and a limit on climbing, hold only for the goal that they arose under."""
        self.state.debt = self.state.size_debt = 0
        self.state.climb_limit_seconds = self.max_ttl_seconds

    def start_from(self, double ttl_seconds, filter_ttl_seconds):
        """A warm start. The cache is still empty, so its first misses say nothing of the TTL."""
        cdef LoopState* state = &self.state
        state.ttl_seconds = within(ttl_seconds, self.min_ttl_seconds, self.max_ttl_seconds)
        has_budget = self.budget_bytes or self.budget_size_rate_seconds
        if has_budget and filter_ttl_seconds is not None and ttl_seconds > 0:
            state.share = min(1, filter_ttl_seconds / ttl_seconds)
        # A filter needs one TTL to learn the keys, and another to hold them.
        state.filling_seconds = state.ttl_seconds * (2 if state.share < 1 else 1)

    cdef void learn(self, double pause_seconds, double sent_bytes, bint hit) noexcept nogil:
        cdef LoopState* state = &self.state
        state.requests += 1
        if state.filling_seconds > 0:
            state.filling_seconds -= pause_seconds
        # Without this cap one silent hour would pass for a very slow request rate.
        pause_seconds = min(pause_seconds, max(state.window * state.mean_pause_seconds / 4, 1.0))
        cdef double previous_pause_seconds = state.mean_pause_seconds
        cdef double recent = 1 / min(state.requests, state.window)
        cdef double long_run = 1 / min(state.requests, LONG_WINDOWS * state.window)
        state.mean_pause_seconds = max(
            state.mean_pause_seconds + (pause_seconds - state.mean_pause_seconds) * recent,
            LEAST_PAUSE_SECONDS,
        )
        state.mean_bytes += (sent_bytes - state.mean_bytes) * long_run
        state.mean_square_bytes += (sent_bytes * sent_bytes - state.mean_square_bytes) * long_run
        state.window = (
            (state.ttl_seconds + state.late_seconds) / state.mean_pause_seconds
            + self.noise_window()
        )

        cdef double weight = 1
        if self.counts_bytes:
            weight = sent_bytes / state.mean_bytes if state.mean_bytes > 0 else 0
        state.window_hit_rate += (hit - state.window_hit_rate) * min(weight * recent, 1.0)
        if not self.adapts:
            return
        if state.filling_seconds > 0:
            if state.window_hit_rate < self.target or state.requests < NOISE_WINDOW:
                return
            state.filling_seconds = 0
        if self.step_seconds:
            _take_plain_step(self, weight * (self.target - hit))
        else:
            _take_auto_step(self, weight * (self.target - hit), previous_pause_seconds)

    cdef void suit_gain(self, double slope) noexcept nogil:
        """Ease off where the hit rate is steep in log TTL, as when objects are equally popular."""
        cdef double delay_windows = 1 - self.noise_window() / self.state.window
        if self.state.share < 1:
            delay_windows *= FILTER_DELAY
        self.state.gain = STABLE_GAIN / max(slope * delay_windows, STABLE_GAIN / MAX_GAIN)

    cdef double noise_window(self) noexcept nogil:
        """Requests enough to measure the hit rate. Uneven sizes need more for a byte target."""
        if self.counts_bytes and self.state.mean_bytes > 1e-9:
            return NOISE_WINDOW * max(sqrt(self.state.mean_square_bytes) / self.state.mean_bytes, 1)
        return NOISE_WINDOW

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


cdef inline void _take_auto_step(
    TtlLoop loop, double error, double previous_pause_seconds
) noexcept nogil:
    cdef LoopState* state = &loop.state
    cdef double ttl_seconds = state.ttl_seconds
    cdef double per_window = 1 / state.window, per_long_run = 1 / (LONG_WINDOWS * state.window)
    cdef double max_debt = MAX_DEBT * LONG_WINDOWS * state.window
    state.debt = within(state.debt + error, -max_debt, max_debt)
    cdef double move = (error + state.debt * per_long_run) * (state.gain * per_window)
    if state.requests > LONG_WINDOWS * state.window:
        # Slower traffic needs a longer TTL: follow the change in log g before it costs hits.
        move += RATE_FEED_FORWARD * 2 * (
            (state.mean_pause_seconds - previous_pause_seconds)
            / (state.mean_pause_seconds + previous_pause_seconds)
        )
    move = within(move, -1, 1)
    if ttl_seconds < state.mean_pause_seconds:
        ttl_seconds += state.mean_pause_seconds * move
    else:
        ttl_seconds *= _exp(move)
    ttl_seconds = min(ttl_seconds, max(state.ttl_seconds, state.climb_limit_seconds))
    state.ttl_seconds = within(ttl_seconds, loop.min_ttl_seconds, loop.max_ttl_seconds)


cdef inline void _take_plain_step(TtlLoop loop, double error) noexcept nogil:
    """Equation 2 of the paper, with η in seconds."""
    cdef double step_seconds = loop.step_seconds
    if loop.step_decay:
        step_seconds /= pow(loop.state.requests, loop.step_decay)
    loop.state.ttl_seconds = within(
        loop.state.ttl_seconds + step_seconds * error, loop.min_ttl_seconds, loop.max_ttl_seconds
    )


def threshold(double share, double ttl_seconds, double max_ttl_seconds):
    return share + (1 - share) * lift(ttl_seconds, max_ttl_seconds)


cdef inline double _exp(double x) noexcept nogil:
    # Each request waits for the last one's TTL, and nearly every move is small enough for a
    # series that is exact to 2e-12.
    if fabs(x) > 1.0 / 32:
        return exp(x)
    cdef double square = x * x
    return (1 + x) + square * (
        (0.5 + x * (1.0 / 6)) + square * (1.0 / 24 + x * (1.0 / 120))
    )
