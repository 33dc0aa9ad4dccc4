# The path of a request through one content type, from top to bottom.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ttld.base.batch cimport (
    HIT, HIT_BEFORE_PURGE, MICROSECONDS, MISS, NEVER_US, NO_LESSON, PROXY_MISS, VIRTUAL_HIT,
    Outcome, Request, bytes_requested, size_after,
)
from ttld.base.containers.key_index cimport NO_ENTRY, entry_at, find_entry
from ttld.control.capacity.space cimport NOT_TRACKED, UNCOUNTED, Place, Visit
from ttld.control.gap_sample cimport REVIEW_PERIOD, Sighting, sight
from ttld.control.key_table cimport Key, Lease, renew
from ttld.control.learning.classes cimport AGE_BINS
from ttld.control.learning.record cimport Record, record_at
from ttld.control.learning.tenant cimport TTL_SAMPLE_PERIOD, bytes_a_value, ttl_bin
from ttld.control.peak cimport EXACT_UP_TO_OBJECTS, offer_peak
from ttld.control.policies.choice cimport grant_for
from ttld.control.progress cimport Recent
from ttld.control.steering cimport steer
from ttld.control.tally cimport count_request
from ttld.control.ttl_cache cimport TtlCache
from ttld.control.ttl_loop cimport Grant, LoopState
from ttld.control.ttl_step cimport learn


cdef inline int64_t serve_request(
    TtlCache cache, Request* request, int64_t now_us, Place place
) except? -1 nogil:
    """Returns by how many bytes the caches grew: never less than they did."""
    cdef int64_t grown_bytes = (
        serve_by_ttl(cache, request, now_us, NULL) if cache.space is None
        else cache.serve_in_space(request, now_us, place)
    )
    _follow_peak(cache, now_us)
    return grown_bytes


cdef inline int64_t serve_by_ttl(
    TtlCache cache, Request* request, int64_t now_us, const Visit* visit
) except -1 nogil:
    """For a type with a target or a fixed TTL. Returns the bytes that it adds, if any.

    `visit` is what its space knows of the key, or NULL if it has none.
    """
    cdef uint32_t number = find_entry(cache.table.index, request.key_hash)
    # The compiler makes a short path of each case.
    if (<Key*>entry_at(cache.table.index, number)).expires_us > now_us:
        return _serve_key(cache, request, now_us, visit, number, True)
    return _serve_key(cache, request, now_us, visit, number, False)


cdef inline int64_t _serve_key(
    TtlCache cache, Request* request, int64_t now_us, const Visit* visit, uint32_t number,
    bint is_timed,
) except -1 nogil:
    cdef Key* key = <Key*>entry_at(cache.table.index, number)
    cdef bint remembered = is_timed or key.forgotten_us > now_us
    cdef bint hit = is_timed or (visit and visit.hit), learns = visit and cache.loop.learns
    cdef int64_t held_bytes = key.size_bytes if is_timed else 0
    cdef double held_before = <double>held_bytes * (key.expires_us - now_us) if is_timed else 0
    cdef int64_t size_bytes = size_after(request, key.size_bytes * remembered)
    if learns:
        size_bytes, remembered = visit.size_bytes, visit.was_remembered
    cdef int64_t sent_bytes = bytes_requested(request, size_bytes)
    cdef double weight = sent_bytes if cache.loop.counts_bytes else 1
    cdef double pause_seconds = _count(cache, request, now_us, hit, remembered, sent_bytes, weight)
    cdef bint learned_hit = request.lesson == HIT_BEFORE_PURGE or hit and not (
        cache.learns_from_proxy and request.proxy_status == PROXY_MISS
    )
    cdef bint teaches = request.lesson != NO_LESSON
    if teaches:
        _follow_lateness(cache, request)
        learn(cache.loop, pause_seconds, sent_bytes, learned_hit)

    cdef Grant grant = grant_for(
        cache.loop, size_bytes, cache.tenant,
        record_at(cache.history_index, visit.number) if learns else NULL,
    )
    cdef Lease lease = Lease(
        request.key_hash, key.expires_us, key.forgotten_us, size_bytes, key.sequence
    )
    if cache.slides or not is_timed:
        lease.forgotten_us = now_us + _whole_microseconds(grant.again_seconds)
        lease.expires_us = lease.forgotten_us
        if not remembered:
            lease.expires_us = now_us + _whole_microseconds(grant.first_seconds)
        lease.sequence = cache.tally.simulated.requests
    if not (is_timed and renew(cache.table, number, key, lease)):
        cache.table.store(number, lease, now_us)
    request.expires_us = lease.expires_us
    if teaches:
        _learn_from_grant(
            cache, request, now_us, lease, grant, hit, learned_hit, pause_seconds, held_before
        )
    return max(size_bytes - held_bytes, 0) if lease.expires_us > now_us else 0


cdef inline int serve_from_space(TtlCache cache, Request* request, int64_t now_us) except -1 nogil:
    """For a type that fills a capacity. Its object stays until it is evicted."""
    cdef Visit visit
    cache.space.visit(cache.tenant, request, True, &visit)
    if cache.table.index.count:
        visit.hit |= _take_over_timed_key(cache, request.key_hash, now_us)
    cdef double pause_seconds = _count(
        cache, request, now_us, visit.hit, visit.was_remembered, visit.sent_bytes, 1
    )
    cache.loop.state.mean_pause_seconds += (
        max(pause_seconds, 1e-9) - cache.loop.state.mean_pause_seconds
    ) * (1.0 / 1024)
    _add_to_recent(&cache.progress.recent, visit.hit, visit.sent_bytes)
    if cache.tally.simulated.requests % REVIEW_PERIOD == 0:
        cache.progress.fade_without_loop(REVIEW_PERIOD, cache.tally.simulated.requests)
    if visit.is_stored and cache.tenant.life.requests % TTL_SAMPLE_PERIOD == 0:
        cache.tenant.note_ttl(_present_ttl_bin(cache, record_at(cache.history_index, visit.number)))
    request.expires_us = NEVER_US if visit.number != NO_ENTRY else NOT_TRACKED
    return cache.space.settle(cache.tenant, request, &visit, 0)


cdef inline int serve_uncounted_from_space(TtlCache cache, Request* request) except -1 nogil:
    """A redirect, an error or a bypass, which takes space if the proxy stores it."""
    cdef Visit visit
    cache.space.visit(cache.tenant, request, False, &visit)
    if visit.number != NO_ENTRY:
        request.expires_us = NEVER_US
        cache.space.settle(cache.tenant, request, &visit, UNCOUNTED)
    return 0


cdef inline int _follow_peak(TtlCache cache, int64_t now_us) except -1 nogil:
    if cache.table.held_bytes > cache.peak.to_pass_bytes:
        cache.table.expire(now_us)
        offer_peak(
            &cache.peak, cache.table.held_bytes,
            cache.table.held_objects > EXACT_UP_TO_OBJECTS and not cache.fills_space,
        )
    return 0


cdef inline double longest_wait_seconds(TtlCache cache, double size_bytes) noexcept nogil:
    """At its space's price, the wait for a hit up to which an object of this size stays."""
    if not cache.tenant.state.price:
        return INFINITY
    return cache.tenant.state.price / bytes_a_value(cache.tenant, <int64_t>size_bytes)


cdef inline int _present_ttl_bin(TtlCache cache, const Record* record) noexcept nogil:
    cdef double wait_seconds = longest_wait_seconds(cache, record.size_bytes)
    if wait_seconds == INFINITY:
        return AGE_BINS
    return ttl_bin(cache.tenant, record.history_class, wait_seconds)


cdef inline bint _take_over_timed_key(
    TtlCache cache, uint64_t key_hash, int64_t now_us
) except -1 nogil:
    """Whether the type still held the object by a TTL, from before its policy changed."""
    cdef uint32_t number = find_entry(cache.table.index, key_hash)
    cdef Key* key = <Key*>entry_at(cache.table.index, number)
    if key.expires_us <= now_us:
        return False
    cache.table.store(number, Lease(key_hash, now_us, now_us, key.size_bytes, key.sequence), now_us)
    return True


cdef inline void _follow_lateness(TtlCache cache, const Request* request) noexcept nogil:
    """What a new TTL does shows only when downloads end. A hastier loop would swing."""
    cdef LoopState* state = &cache.loop.state
    if cache.learns_from_proxy:
        state.late_seconds += (request.duration_ms * 1e-3 - state.late_seconds) / state.window
    else:
        state.late_seconds = 0


cdef inline double _count(
    TtlCache cache, Request* request, int64_t now_us, bint hit, bint remembered, int64_t sent_bytes,
    double weight,
) noexcept nogil:
    """Returns the seconds since the type's last request."""
    cdef Outcome outcome = HIT if hit else VIRTUAL_HIT if remembered else MISS
    cdef int64_t last_us = cache.times.last_request_us
    request.outcome = outcome
    count_request(cache.tally, outcome, request.proxy_status, now_us, sent_bytes, weight)
    cache.times.last_request_us = now_us
    return (now_us - last_us) * 1e-6 if last_us >= 0 else 0


cdef inline void _add_to_recent(Recent* recent, bint hit, int64_t sent_bytes) noexcept nogil:
    recent.requests += 1
    recent.hits += hit
    recent.request_bytes += sent_bytes
    recent.hit_bytes += sent_bytes * hit


cdef inline int _learn_from_grant(
    TtlCache cache, const Request* request, int64_t now_us, Lease lease, Grant grant, bint hit,
    bint learned_hit, double pause_seconds, double held_before,
) except -1 nogil:
    """The size loop, the recent rates and the live histogram."""
    cdef int64_t sent_bytes = bytes_requested(request, lease.size_bytes)
    cdef double added_byte_seconds = (
        <double>lease.size_bytes * (lease.expires_us - now_us) - held_before
    ) * 1e-6
    cdef double age_seconds
    cdef Sighting sighting
    sighting.weight = sent_bytes if cache.loop.counts_bytes else 1
    if cache.loop.has_budget:
        cache.loop.charge(added_byte_seconds, pause_seconds, sent_bytes)
    _add_to_recent(&cache.progress.recent, hit, sent_bytes)
    cache.progress.recent.learned_hit_weight += sighting.weight * learned_hit
    cache.progress.recent.added_byte_seconds += added_byte_seconds

    if cache.times.sample_began_us < 0:
        cache.times.sample_began_us = now_us
    sighting.key_hash, sighting.time_us = request.key_hash, now_us
    sighting.draw = (request.sample_hash + 0.5) * (1 / 4294967296.0)
    sighting.rank_weight = max(lease.size_bytes, 1) if cache.loop.counts_bytes else 1
    # A price says nothing of the TTL that a request would have needed: its gap does.
    sighting.grant = Grant(0, 0) if cache.loop.learns else grant
    sighting.ttl_seconds = cache.loop.state.ttl_seconds
    sight(cache.sample, sighting)
    if <int64_t>cache.loop.state.requests % REVIEW_PERIOD == 0:
        cache.sample.fade(REVIEW_PERIOD, cache.loop.state.mean_bytes, now_us)
        age_seconds = (now_us - cache.times.sample_began_us) * 1e-6
        cache.progress.judge(cache.loop, cache.sample, REVIEW_PERIOD, age_seconds)
        steer(cache.loop, cache.sample, cache.progress, age_seconds)
    return 0


cdef inline int64_t _whole_microseconds(double seconds) noexcept nogil:
    """Rounded up, so that `gap < TTL` stays true, but not for the error in a number like 0.1."""
    cdef double microseconds = seconds * (MICROSECONDS * (1 - 1e-15))
    cdef int64_t whole = <int64_t>microseconds
    return whole + (whole < microseconds)
