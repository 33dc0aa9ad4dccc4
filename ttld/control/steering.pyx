"""What the live histogram does to a loop: it limits the climb, eases the gain and mends a start."""

from ttld.control.gap_sample cimport LEAST_EVIDENCE
from ttld.control.progress cimport INFEASIBLE
from ttld.control.ttl_loop cimport WAITS_A_TTL

cdef double WORTHLESS_HIT_RATE = 0.005
cdef double WRONG_START_FACTOR = 3
cdef double START_TTLS = 4


cdef void steer(
    TtlLoop loop, GapSample sample, Progress progress, double age_seconds
) noexcept nogil:
    """Call after `Progress.judge`. `age_seconds` is how long the sample has run."""
    # The paper's steps stay as published.
    if loop.adapts and not loop.step_seconds and sample.state.requests >= LEAST_EVIDENCE:
        _limit_climb(loop, sample, progress)
        if not loop.learns:
            _follow_histogram(loop, sample, progress, age_seconds)


cdef void _limit_climb(TtlLoop loop, GapSample sample, Progress progress) noexcept nogil:
    """While the target is out of reach, stop the TTL where it has bought all the hits there are."""
    loop.state.climb_limit_seconds = loop.max_ttl_seconds
    if min(sample.ceiling(), sample.quick_ceiling()) * progress.proxy_agreement(loop) < loop.target:
        loop.state.climb_limit_seconds = min(
            # The gaps ahead of a young sample are longer than those behind it.
            sample.ttl_that_loses(WORTHLESS_HIT_RATE) * (1 if progress.state.has_settled else 2)
            * (WAITS_A_TTL if loop.learns else 1),
            loop.max_ttl_seconds,
        )
    if progress.state.status == INFEASIBLE:
        # Hits that no TTL could have had are not owed later.
        loop.state.debt = min(loop.state.debt, 0.0)


cdef void _follow_histogram(
    TtlLoop loop, GapSample sample, Progress progress, double age_seconds
) noexcept nogil:
    """Use the TTL that the histogram expects for the target, once it has one."""
    cdef double spare = (
        sample.ceiling() * progress.proxy_agreement(loop) - 2 * sample.ceiling_error() - loop.target
    )
    if spare <= 0:
        return
    cdef double ttl_seconds = max(sample.ttl_that_loses(spare), loop.min_ttl_seconds)
    loop.suit_gain(sample.slope_at(ttl_seconds))
    if sample.slides and not progress.state.start_is_over:
        _correct_start(loop, progress, ttl_seconds)
        progress.state.start_is_over = age_seconds > START_TTLS * loop.state.ttl_seconds


cdef void _correct_start(TtlLoop loop, Progress progress, double ttl_seconds) noexcept nogil:
    """Take the histogram's TTL, if the loop started or shot far above it.

    The loop climbs faster than any histogram can fill, but needs many TTLs to come down. And a
    young histogram is full of first requests, so its TTL errs upwards: it is a safe upper bound.
    """
    if loop.state.ttl_seconds > WRONG_START_FACTOR * ttl_seconds:
        loop.state.ttl_seconds = ttl_seconds
        loop.state.filling_seconds = 0
        progress.state.started_from_histogram = True
