"""The rule that moves the TTL (Basu et al., algorithms 1 and 2).

The paper adds a constant number of seconds for each miss, which suits one request rate only.
`step: auto` has no unit. A change of the TTL (θ) takes about one TTL to show in the hit rate, so
the loop measures time in windows, the requests that arrive in one TTL, and moves log θ by a gain
for each window's worth of error. A bounded debt pays back what warm-up and swings have lost,
so that the long-run rate lands on the target too. docs/control.md has the equations.

In a long window one request moves the TTL by next to nothing, so a step is taken for a stride of
requests at once.
"""

from libc.math cimport exp, fabs, pow

from ttld.base.branch_hints cimport is_likely
from ttld.control.ttl_loop cimport (
    LEAST_PAUSE_SECONDS, LONG_WINDOWS, NOISE_WINDOW, noise_window, plan_stride, within,
)

cdef extern from *:
    const double RATE_FEED_FORWARD "0.5"  # Poisson requests would want 1, and pure bursts 0
    const double MAX_DEBT "0.03"          # as a hit rate, over LONG_WINDOWS
    const double FOLLOWING_ENDS_WINDOWS "10.0"


cdef void end_stride(TtlLoop loop) noexcept nogil:
    cdef LoopState* state = &loop.state
    cdef double previous_pause_seconds = state.mean_pause_seconds
    cdef double recent = 1 / min(state.requests, state.window)
    _follow_traffic(loop, recent)
    cdef double weight = state.stride_requests, hit_weight = state.stride_hits
    if loop.counts_bytes:
        weight = state.stride_bytes / state.mean_bytes if state.mean_bytes > 0 else 0
        hit_weight = state.stride_hit_bytes / state.mean_bytes if state.mean_bytes > 0 else 0
    if weight * recent > 1:
        state.window_hit_rate = hit_weight / weight
    else:
        state.window_hit_rate += (hit_weight - weight * state.window_hit_rate) * recent
    if loop.adapts and _has_filled(loop):
        if loop.step_seconds:
            _take_plain_step(loop, weight * loop.target - hit_weight)
        else:
            _take_auto_step(loop, weight * loop.target - hit_weight, previous_pause_seconds)
    state.stride_requests = state.stride_hits = state.stride_seconds = 0
    state.stride_bytes = state.stride_hit_bytes = state.stride_square_bytes = 0
    plan_stride(loop)


cdef inline void _follow_traffic(TtlLoop loop, double recent) noexcept nogil:
    """The running means and the window. `recent` is one request's weight in the mean pause."""
    cdef LoopState* state = &loop.state
    cdef double requests = state.stride_requests
    cdef double long_run = 1 / min(state.requests, LONG_WINDOWS * state.window)
    # Without this cap one silent hour would pass for a very slow request rate.
    cdef double seconds = min(
        state.stride_seconds, max(state.window * state.mean_pause_seconds / 4, 1.0)
    )
    state.mean_pause_seconds = max(
        state.mean_pause_seconds + (seconds - requests * state.mean_pause_seconds) * recent,
        LEAST_PAUSE_SECONDS,
    )
    state.mean_bytes += (state.stride_bytes - requests * state.mean_bytes) * long_run
    state.mean_square_bytes += (
        state.stride_square_bytes - requests * state.mean_square_bytes
    ) * long_run
    state.window = (
        (state.ttl_seconds + state.late_seconds) / state.mean_pause_seconds + noise_window(loop)
    )


cdef inline bint _has_filled(TtlLoop loop) noexcept nogil:
    """Counts a warm start's wait down. Enough hits end it early."""
    cdef LoopState* state = &loop.state
    if state.filling_seconds > 0:
        state.filling_seconds -= state.stride_seconds
        if state.window_hit_rate >= loop.target and state.requests >= NOISE_WINDOW:
            state.filling_seconds = 0
    return state.filling_seconds <= 0


cdef inline void _take_auto_step(
    TtlLoop loop, double error, double previous_pause_seconds
) noexcept nogil:
    cdef LoopState* state = &loop.state
    cdef double ttl_seconds = state.ttl_seconds
    cdef double per_window = 1 / state.window, per_long_run = 1 / (LONG_WINDOWS * state.window)
    cdef double max_debt = MAX_DEBT * LONG_WINDOWS * state.window
    state.debt = _seldom_clamped(state.debt + error, -max_debt, max_debt)
    cdef double repayment = state.stride_requests * state.debt * per_long_run
    cdef double move = (error + repayment) * (state.gain * per_window)
    # The window swings with g. At a single bound, each rise of g would switch this on and its
    # fall would switch it off again, which would drive the TTL up.
    state.follows_rate = state.requests > state.window * (
        FOLLOWING_ENDS_WINDOWS if state.follows_rate else <double>LONG_WINDOWS
    )
    if state.follows_rate:
        # Slower traffic needs a longer TTL: follow the change in log g before it costs hits.
        move += RATE_FEED_FORWARD * 2 * (
            (state.mean_pause_seconds - previous_pause_seconds)
            / (state.mean_pause_seconds + previous_pause_seconds)
        )
    move = _seldom_clamped(move, -1, 1)
    if ttl_seconds < state.mean_pause_seconds:
        ttl_seconds += state.mean_pause_seconds * move
    else:
        ttl_seconds *= _exp(move)
    cdef double longest_seconds = min(
        max(state.ttl_seconds, state.climb_limit_seconds, loop.min_ttl_seconds),
        loop.max_ttl_seconds,
    )
    state.ttl_seconds = _seldom_clamped(ttl_seconds, loop.min_ttl_seconds, longest_seconds)


cdef inline void _take_plain_step(TtlLoop loop, double error) noexcept nogil:
    """Equation 2 of the paper, with η in seconds."""
    cdef double step_seconds = loop.step_seconds
    if loop.step_decay:
        step_seconds /= pow(loop.state.requests, loop.step_decay)
    loop.state.ttl_seconds = within(
        loop.state.ttl_seconds + step_seconds * error, loop.min_ttl_seconds, loop.max_ttl_seconds
    )


cdef inline double _seldom_clamped(double value, double low, double high) noexcept nogil:
    """`within`, as a branch that the processor guesses rather than two steps that it waits for."""
    return value if is_likely(low <= value <= high) else within(value, low, high)


cdef inline double _exp(double x) noexcept nogil:
    # Nearly every move is small enough for a series that is exact to 2e-12.
    if fabs(x) > 1.0 / 32:
        return exp(x)
    cdef double square = x * x
    return (1 + x) + square * (
        (0.5 + x * (1.0 / 6)) + square * (1.0 / 24 + x * (1.0 / 120))
    )
