"""Judges a loop's status from its recent hits and the live ceiling.

A new status needs a clear margin and must hold for a while, so that chance does not make it flap.
"""

cimport cython
from libc.math cimport fabs, log2

from ttld.control.gap_sample cimport LEAST_EVIDENCE
from ttld.control.ttl_loop cimport noise_window

cdef double RECENT_NOISE_WINDOWS = 10
cdef double FILLING_MEMORY = 10_000   # requests
cdef double SIZE_MEMORY = 10          # in units of the recent rates' memory
cdef double OFF_TARGET_ERROR = 0.05   # relative
cdef double ON_TARGET_ERROR = 0.03
cdef double PATIENT_WINDOWS = 30      # warming that lasts longer is off target
cdef double LEAST_HOPED_DOUBLINGS = 3
cdef double HOPEFUL_REQUESTS = 4e6


@cython.final
cdef class Progress:
    cdef void judge(
        self, TtlLoop loop, GapSample sample, double requests, double age_seconds
    ) noexcept nogil:
        """Call after every so many `requests`. `age_seconds` is how long the sample has run."""
        cdef ProgressState* state = &self.state
        cdef double memory = loop.state.window + (RECENT_NOISE_WINDOWS - 1) * noise_window(loop)
        _fade(self, loop, requests, memory)
        cdef int status = _status_now(self, loop, sample, age_seconds)
        state.doubting_requests += requests
        if status == state.status:
            state.doubting_requests = 0
        if state.doubting_requests >= _patience(state, status, memory, loop.state.requests):
            state.status, state.doubting_requests = status, 0
            state.has_settled |= status == TRACKING or status == OVER_BUDGET

    cdef void fade_without_loop(self, double requests, double all_requests) noexcept nogil:
        """In place of `judge`, for a type that fills a capacity."""
        _fade_recent(self, max(1 - requests / min(FILLING_MEMORY, all_requests / 3), 0.5))

    cdef double proxy_agreement(self, TtlLoop loop) noexcept nogil:
        """The share of simulated hits that the proxy's log confirms; 1 when only observing."""
        cdef double simulated = self.recent.hit_bytes if loop.counts_bytes else self.recent.hits
        return self.recent.learned_hit_weight / simulated if simulated > 0 else 1


cdef inline double _patience(
    ProgressState* state, int status, double memory, double requests
) noexcept nogil:
    """For how many requests in a row a new status must hold before it is shown."""
    if status == INFEASIBLE or state.status == INFEASIBLE:
        return LEAST_EVIDENCE / 2.0
    return min(memory, requests / 4)


cdef void _fade(Progress progress, TtlLoop loop, double requests, double memory) noexcept nogil:
    cdef Recent* recent = &progress.recent
    cdef ProgressState* state = &progress.state
    # While warming, a shorter memory sheds the empty cache's misses.
    cdef double keep = max(1 - requests / min(memory, loop.state.requests / 3), 0.5)
    cdef double keep_size = 1 - (1 - keep) / SIZE_MEMORY
    state.added_byte_seconds += recent.added_byte_seconds - state.added_before
    state.added_byte_seconds *= keep_size
    state.allowed_byte_seconds += loop.allowance() * requests
    state.allowed_byte_seconds *= keep_size
    _fade_recent(progress, keep)


cdef void _fade_recent(Progress progress, double keep) noexcept nogil:
    cdef Recent* recent = &progress.recent
    recent.requests *= keep
    recent.hits *= keep
    recent.request_bytes *= keep
    recent.hit_bytes *= keep
    recent.learned_hit_weight *= keep
    recent.added_byte_seconds *= keep
    progress.state.added_before = recent.added_byte_seconds


cdef int _status_now(
    Progress progress, TtlLoop loop, GapSample sample, double age_seconds
) noexcept nogil:
    cdef ProgressState* state = &progress.state
    if loop.target == 0:
        return TRACKING if age_seconds >= loop.state.ttl_seconds else WARMING
    cdef double weight = (
        progress.recent.request_bytes if loop.counts_bytes else progress.recent.requests
    )
    if weight <= 0 or loop.state.requests < 2 * noise_window(loop):
        return state.status
    cdef double error = progress.recent.learned_hit_weight / weight / loop.target - 1
    if error > 0:
        # Paying back lost hits is no fault.
        error = max(error - max(loop.repayment(), 0.0) / loop.target, 0.0)
    if _is_out_of_reach(progress, loop, sample, age_seconds, error):
        return INFEASIBLE
    cdef bint was_on_target = state.status == TRACKING or state.status == OVER_BUDGET
    if fabs(error) <= (OFF_TARGET_ERROR if was_on_target else ON_TARGET_ERROR):
        return OVER_BUDGET if _is_over_budget(progress, loop) else TRACKING
    if state.status == WARMING and loop.state.requests < PATIENT_WINDOWS * loop.state.window:
        return WARMING
    return OFF_TARGET


cdef bint _is_out_of_reach(
    Progress progress, TtlLoop loop, GapSample sample, double age_seconds, double error
) noexcept nogil:
    cdef ProgressState* state = &progress.state
    if sample.state.requests < LEAST_EVIDENCE or loop.state.filling_seconds > 0:
        return state.status == INFEASIBLE
    cdef double ceiling = sample.ceiling(), agreement = progress.proxy_agreement(loop)
    if state.status == INFEASIBLE:
        return ceiling * agreement < loop.target
    cdef double doublings = min(
        log2(loop.max_ttl_seconds / max(age_seconds, 1e-6)),
        max(log2(HOPEFUL_REQUESTS / sample.state.requests), LEAST_HOPED_DOUBLINGS),
    )
    if not state.has_settled and doublings > 0:
        # A young sample has not seen the long gaps yet. Hope that the next doublings of its age
        # will each add as many hits as the last two did.
        ceiling += sample.share_of_gaps_over(age_seconds / 4) * doublings
    cdef double margin = ON_TARGET_ERROR * min(loop.target, 1 - loop.target)
    return error < 0 and (ceiling + 2 * sample.ceiling_error()) * agreement < loop.target - margin


cdef bint _is_over_budget(Progress progress, TtlLoop loop) noexcept nogil:
    """The filter can do no more, and the size is still above its target."""
    cdef ProgressState* state = &progress.state
    if loop.allowance() <= 0:
        return False
    if state.status == OVER_BUDGET:
        return state.added_byte_seconds > state.allowed_byte_seconds
    return loop.state.share <= 0 and (
        state.added_byte_seconds > (1 + OFF_TARGET_ERROR) * state.allowed_byte_seconds
    )
