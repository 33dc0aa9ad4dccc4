# The path of a request through a content type with a target or a fixed TTL, from top to bottom.

from libc.stdint cimport int64_t, uint32_t

from ttld.base.batch cimport (
    HIT, HIT_BEFORE_PURGE, MICROSECONDS, MISS, NO_LESSON, PROXY_MISS, VIRTUAL_HIT, Outcome, Request,
    bytes_requested, size_after,
)
from ttld.base.branch_hints cimport is_likely, is_rare
from ttld.base.containers.key_index cimport NO_ENTRY, entry_at, find_entry
from ttld.control.capacity.space cimport Visit
from ttld.control.gap_sample cimport REVIEW_PERIOD, Sighting, sight, weigh
from ttld.control.key_table cimport Key, Lease, renew
from ttld.control.learning.record cimport record_at
from ttld.control.peak cimport EXACT_UP_TO_OBJECTS, offer_peak
from ttld.control.policies.choice cimport grant_for
from ttld.control.progress cimport Recent
from ttld.control.steering cimport steer
from ttld.control.tally cimport count_request
from ttld.control.ttl_cache cimport TtlCache
from ttld.control.ttl_loop cimport Grant, LoopState
from ttld.control.ttl_step cimport learn

# A request on its way through the steps below.
cdef struct Step:
    Request* request
    const Request* later     # one to prefetch
    int64_t now_us
    uint32_t position        # in the ledger, if the table has one
    uint32_t likely_entry    # any entry's number will do
    # Set by `decide`. Nothing is read back from the request: a sweep's threads share one batch.
    int64_t expires_us
    int64_t size_bytes
    int64_t held_bytes       # before the request, and for how much longer they would have been
    int64_t held_for_us
    Grant grant
    double ttl_seconds
    bint learned_hit
    Outcome outcome


cdef inline int64_t serve_by_ttl(
    TtlCache cache, Request* request, int64_t now_us, Visit* visit
) except -1 nogil:
    """All steps for one request. Returns the bytes that it adds, if any.

    `visit` is what its space knows of the key, or NULL if it has none. It learns of a hit.
    """
    cdef Step step
    step.request, step.now_us, step.position, step.likely_entry = request, now_us, 0, NO_ENTRY
    decide(cache, &step, cache.tally.simulated.requests + 1, visit)
    if count_step(cache, &step, &cache.progress.recent):
        sample_step(cache, &step)
    review_if_due(cache, &step)
    if visit:
        visit.hit = step.outcome == HIT
    return max(step.size_bytes - step.held_bytes, 0) if step.expires_us > now_us else 0


cdef inline int decide(
    TtlCache cache, Step* step, uint32_t sequence, const Visit* visit
) except -1 nogil:
    """The first step: hit or miss, the loop's move, and the key's new times."""
    cdef uint32_t number = step.likely_entry
    cdef Key* key = <Key*>entry_at(cache.table.index, number)
    if key.key_hash != step.request.key_hash or key.expires_us <= step.now_us:
        number = find_entry(cache.table.index, step.request.key_hash)
        key = <Key*>entry_at(cache.table.index, number)
    # The compiler makes a short path of each case.
    if is_likely(key.expires_us > step.now_us):
        return _decide_for(cache, step, sequence, visit, number, key, True)
    return _decide_for(cache, step, sequence, visit, number, key, False)


cdef inline int _decide_for(
    TtlCache cache, Step* step, uint32_t sequence, const Visit* visit, uint32_t number, Key* key,
    bint is_timed,
) except -1 nogil:
    cdef Request* request = step.request
    cdef int64_t now_us = step.now_us
    cdef bint remembered = is_timed or key.forgotten_us > now_us
    cdef bint hit = is_timed or (visit and visit.hit), learns = visit and cache.loop.learns
    cdef int64_t size_bytes = size_after(request, key.size_bytes * remembered)
    if learns:
        size_bytes, remembered = visit.size_bytes, visit.was_remembered
    cdef int64_t sent_bytes = bytes_requested(request, size_bytes)
    cdef double pause_seconds = pause_until(cache, now_us)
    cdef bint teaches = request.lesson != NO_LESSON
    step.size_bytes = size_bytes
    step.held_bytes = key.size_bytes if is_timed else 0
    step.held_for_us = key.expires_us - now_us if is_timed else 0
    step.learned_hit = request.lesson == HIT_BEFORE_PURGE or hit and not (
        cache.learns_from_proxy and request.proxy_status == PROXY_MISS
    )
    if teaches:
        _follow_lateness(cache, request)
        learn(cache.loop, pause_seconds, sent_bytes, step.learned_hit)

    cdef Grant grant = grant_for(
        cache.loop, size_bytes, cache.tenant,
        record_at(cache.history_index, visit.number) if learns else NULL,
    )
    step.grant, step.ttl_seconds = grant, cache.loop.state.ttl_seconds
    # The copy is for the call, so that the original can stay in registers.
    cdef Lease stored, lease = Lease(request.key_hash, 0, 0, size_bytes, sequence)
    if cache.slides or not is_timed:
        lease.expires_us = lease.forgotten_us = now_us + _whole_microseconds(grant.again_seconds)
        if not remembered:
            lease.expires_us = now_us + _whole_microseconds(grant.first_seconds)
    else:
        lease.expires_us, lease.forgotten_us = key.expires_us, key.forgotten_us
        lease.sequence = key.sequence
    if not is_likely(is_timed and renew(cache.table, number, key, lease, now_us)):
        if cache.table.ledger:
            cache.table.ledger.position = step.position
        stored = Lease(
            lease.key_hash, lease.expires_us, lease.forgotten_us, size_bytes, lease.sequence
        )
        cache.table.store(number, &stored, now_us)
        if not visit:
            follow_peak(cache, now_us)
    step.outcome = outcome_of(hit, remembered)
    step.expires_us = request.expires_us = lease.expires_us
    if is_rare(cache.loop.has_budget) and teaches:
        cache.loop.charge(_added_byte_seconds(step), pause_seconds, sent_bytes)
    return 0


cdef inline bint count_step(TtlCache cache, const Step* step, Recent* recent) noexcept nogil:
    """The second step: the counters and the recent rates. Returns whether the key is sampled."""
    cdef Request* request = step.request
    cdef int64_t sent_bytes = bytes_requested(request, step.size_bytes)
    cdef Outcome outcome = step.outcome
    cdef Sighting sighting = _sighting_of(cache, step)
    request.outcome = outcome
    count_request(
        cache.tally, outcome, request.proxy_status, step.now_us, sent_bytes, sighting.weight
    )
    if request.lesson == NO_LESSON:
        return False
    add_to_recent(recent, outcome == HIT, sent_bytes)
    recent.learned_hit_weight += sighting.weight * step.learned_hit
    recent.added_byte_seconds += _added_byte_seconds(step)
    if cache.times.sample_began_us < 0:
        cache.times.sample_began_us = step.now_us
    return weigh(cache.sample, sighting)


cdef inline void sample_step(TtlCache cache, const Step* step) noexcept nogil:
    """The third step, for a sampled key: the live histogram."""
    sight(cache.sample, _sighting_of(cache, step))


cdef inline int review_if_due(TtlCache cache, const Step* step) except -1 nogil:
    """The last step, after the latest request was counted."""
    if step.request.lesson == NO_LESSON or <int64_t>cache.loop.state.requests % REVIEW_PERIOD:
        return 0
    cache.sample.fade(REVIEW_PERIOD, cache.loop.state.mean_bytes, step.now_us)
    cdef double age_seconds = (step.now_us - cache.times.sample_began_us) * 1e-6
    cache.progress.judge(cache.loop, cache.sample, REVIEW_PERIOD, age_seconds)
    steer(cache.loop, cache.sample, cache.progress, age_seconds)
    return 0


cdef inline int follow_peak(TtlCache cache, int64_t now_us) except -1 nogil:
    if cache.table.held_bytes > cache.peak.to_pass_bytes:
        cache.table.expire(now_us)
        offer_peak(
            &cache.peak, cache.table.held_bytes,
            cache.table.held_objects > EXACT_UP_TO_OBJECTS and not cache.fills_space,
        )
    return 0


cdef inline void _follow_lateness(TtlCache cache, const Request* request) noexcept nogil:
    """What a new TTL does shows only when downloads end. A hastier loop would swing."""
    cdef LoopState* state = &cache.loop.state
    if cache.learns_from_proxy:
        state.late_seconds += (request.duration_ms * 1e-3 - state.late_seconds) / state.window
    else:
        state.late_seconds = 0


cdef inline Outcome outcome_of(bint hit, bint remembered) noexcept nogil:
    return HIT if hit else VIRTUAL_HIT if remembered else MISS


cdef inline double pause_until(TtlCache cache, int64_t now_us) noexcept nogil:
    """The seconds since the type's last request, which this one then replaces."""
    cdef int64_t last_us = cache.times.last_request_us
    cache.times.last_request_us = now_us
    return (now_us - last_us) * 1e-6 if last_us >= 0 else 0


cdef inline void add_to_recent(Recent* recent, bint hit, int64_t sent_bytes) noexcept nogil:
    recent.requests += 1
    recent.hits += hit
    recent.request_bytes += sent_bytes
    recent.hit_bytes += sent_bytes * hit


cdef inline Sighting _sighting_of(TtlCache cache, const Step* step) noexcept nogil:
    cdef Sighting sighting
    sighting.key_hash, sighting.time_us = step.request.key_hash, step.now_us
    sighting.draw = (step.request.sample_hash + 0.5) * (1 / 4294967296.0)
    sighting.weight = sighting.rank_weight = 1
    if cache.loop.counts_bytes:
        sighting.weight = bytes_requested(step.request, step.size_bytes)
        sighting.rank_weight = max(step.size_bytes, 1)
    # A price says nothing of the TTL that a request would have needed: its gap does.
    sighting.grant = Grant(0, 0) if cache.loop.learns else step.grant
    sighting.ttl_seconds = step.ttl_seconds
    return sighting


cdef inline double _added_byte_seconds(const Step* step) noexcept nogil:
    return (
        <double>step.size_bytes * (step.expires_us - step.now_us)
        - <double>step.held_bytes * step.held_for_us
    ) * 1e-6


cdef inline int64_t _whole_microseconds(double seconds) noexcept nogil:
    """Rounded up, so that `gap < TTL` stays true, but not for the error in a number like 0.1."""
    cdef double microseconds = seconds * (MICROSECONDS * (1 - 1e-15))
    cdef int64_t whole = <int64_t>microseconds
    return whole + (whole < microseconds)
