# The rule that moves the TTL (Basu et al., algorithms 1 and 2).
#
# The paper adds a constant number of seconds for each miss, which suits one request rate only.
# `step: auto` has no unit. A change of the TTL (θ) takes about one TTL to show in the hit rate, so
# the loop measures time in windows, the requests that arrive in one TTL, and moves log θ by a gain
# for each window's worth of error. A bounded debt pays back what warm-up and swings have lost,
# so that the long-run rate lands on the target too. docs/control.md has the equations.

from libc.math cimport exp, fabs, pow

from ttld.base.branch_hints cimport is_likely, is_rare
from ttld.control.ttl_loop cimport (
    LEAST_PAUSE_SECONDS, LONG_WINDOWS, NOISE_WINDOW, LoopState, TtlLoop, noise_window, within,
)

cdef extern from *:
    const double RATE_FEED_FORWARD "0.5"  # Poisson requests would want 1, and pure bursts 0
    const double MAX_DEBT "0.03"          # as a hit rate, over LONG_WINDOWS
    const double FOLLOWING_ENDS_WINDOWS "10.0"


cdef inline void learn(
    TtlLoop loop, double pause_seconds, double sent_bytes, bint hit
) noexcept nogil:
    cdef LoopState* state = &loop.state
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
    cdef double delay_seconds = state.ttl_seconds
    if is_rare(state.late_seconds != 0):
        delay_seconds += state.late_seconds
    state.window = delay_seconds / state.mean_pause_seconds + noise_window(loop)

    cdef double weight = 1
    if loop.counts_bytes:
        weight = sent_bytes / state.mean_bytes if state.mean_bytes > 0 else 0
    state.window_hit_rate += (hit - state.window_hit_rate) * min(weight * recent, 1.0)
    if not loop.adapts:
        return
    if state.filling_seconds > 0:
        if state.window_hit_rate < loop.target or state.requests < NOISE_WINDOW:
            return
        state.filling_seconds = 0
    if is_rare(loop.step_seconds != 0):
        _take_plain_step(loop, weight * (loop.target - hit))
    else:
        _take_auto_step(loop, weight * (loop.target - hit), previous_pause_seconds)


cdef inline void _take_auto_step(
    TtlLoop loop, double error, double previous_pause_seconds
) noexcept nogil:
    cdef LoopState* state = &loop.state
    cdef double ttl_seconds = state.ttl_seconds
    cdef double per_window = 1 / state.window, per_long_run = 1 / (LONG_WINDOWS * state.window)
    cdef double max_debt = MAX_DEBT * LONG_WINDOWS * state.window
    state.debt = _seldom_clamped(state.debt + error, -max_debt, max_debt)
    cdef double move = (error + state.debt * per_long_run) * (state.gain * per_window)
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
    # Each request waits for the last one's TTL, and nearly every move is small enough for a
    # series that is exact to 2e-12.
    if is_rare(fabs(x) > 1.0 / 32):
        return exp(x)
    cdef double square = x * x
    return (1 + x) + square * (
        (0.5 + x * (1.0 / 6)) + square * (1.0 / 24 + x * (1.0 / 120))
    )
