cimport cython
from libc.math cimport pow, sqrt

cdef enum:
    WAITS_A_TTL = 100           # at a price of this many TTLs, l-TTL holds nearly all that long
    LONG_WINDOWS = 30           # the memory of the debt and of the mean sizes
    NOISE_WINDOW = 200          # the least window, so that chance does not move the TTL
    STRIDES_A_WINDOW = 256      # so a stride of misses moves the TTL by a few percent at most
    MOST_STRIDE_REQUESTS = 64

cdef extern from *:
    const double LEAST_PAUSE_SECONDS "1e-9"

# Saved by field name.
cdef struct LoopState:
    double ttl_seconds
    double share                # filter TTL / TTL. Below 0 it acts as 0
    double requests
    double mean_pause_seconds
    double mean_bytes
    double mean_square_bytes
    double window               # requests in one TTL and in `late_seconds`, plus `noise_window`
    double late_seconds         # while enforcing: how long after a request its line is written
    double gain
    double debt
    double size_debt            # byte-seconds held beyond the size target
    double window_hit_rate
    double sized_requests
    double mean_log_size
    double climb_limit_seconds  # a longer TTL would buy no hits
    double filling_seconds      # a warm start waits this much longer for the cache to fill
    bint follows_rate           # a change of the request rate moves the TTL at once
    double stride_requests      # this and the rest are sums since the last step
    double stride_hits
    double stride_bytes
    double stride_hit_bytes
    double stride_square_bytes
    double stride_seconds

cdef struct Grant:
    double first_seconds        # for a key that is not remembered
    double again_seconds        # for one that is, and how long either is remembered


@cython.final
cdef class TtlLoop:
    cdef LoopState state
    cdef LoopState marked       # to rewind to. It has no requests if there is none
    cdef double target          # 0 for none
    cdef bint adapts
    cdef bint counts_bytes
    cdef bint has_budget
    cdef bint weighs_sizes
    cdef bint learns            # then the state's TTL is a price: seconds of waiting for a hit
    cdef double step_seconds    # 0 for auto
    cdef double step_decay
    cdef double min_ttl_seconds
    cdef double max_ttl_seconds
    cdef double budget_bytes    # at most one of the two budgets is above 0
    cdef double budget_size_rate_seconds
    cdef double fixed_filter_ttl_seconds
    cdef double full_stride_requests    # a stride ends when it reaches either
    cdef double full_stride_seconds

    cdef void suit_gain(self, double slope) noexcept nogil
    cdef void charge(
        self, double added_byte_seconds, double pause_seconds, double sent_bytes
    ) noexcept nogil
    cdef double repayment(self) noexcept nogil
    cdef double allowance(self) noexcept nogil


cdef inline double within(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef inline double noise_window(TtlLoop loop) noexcept nogil:
    """Requests enough to measure the hit rate. Uneven sizes need more for a byte target."""
    if loop.counts_bytes and loop.state.mean_bytes > 1e-9:
        return NOISE_WINDOW * max(sqrt(loop.state.mean_square_bytes) / loop.state.mean_bytes, 1)
    return NOISE_WINDOW


cdef inline void plan_stride(TtlLoop loop) noexcept nogil:
    """Call when the window or the settings change. The paper's rule steps at every request."""
    cdef double requests = 0 if loop.step_seconds else loop.state.window * (1.0 / STRIDES_A_WINDOW)
    loop.full_stride_requests = min(requests, <double>MOST_STRIDE_REQUESTS)
    loop.full_stride_seconds = requests * loop.state.mean_pause_seconds


cdef inline double lift(double ttl_seconds, double max_ttl_seconds) noexcept nogil:
    """The paper's threshold function Γ(x, 0; ε): from 0 to 1 as the TTL nears `max_ttl`."""
    cdef double epsilon = 0.1
    if ttl_seconds <= (1 - 1.5 * epsilon) * max_ttl_seconds:
        return 0
    cdef double fraction = ttl_seconds / max_ttl_seconds
    cdef double passed = pow(fraction - 1 + 1.5 * epsilon, 4)
    return passed / (passed + pow(max(1 - 0.5 * epsilon - fraction, 0.0), 4))
