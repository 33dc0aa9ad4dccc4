# The path of a request through a content type that fills a capacity.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ttld.base.batch cimport NEVER_US, Outcome, Request
from ttld.base.containers.key_index cimport NO_ENTRY, entry_at, find_entry
from ttld.base.memory cimport prefetch_all
from ttld.control.capacity.space cimport NOT_TRACKED, UNCOUNTED, Visit
from ttld.control.gap_sample cimport REVIEW_PERIOD
from ttld.control.key_table cimport Key, Lease
from ttld.control.learning.classes cimport AGE_BINS
from ttld.control.learning.record cimport Record, record_at
from ttld.control.learning.tenant cimport TTL_SAMPLE_PERIOD, bytes_a_value, ttl_bin
from ttld.control.serving cimport add_to_recent, outcome_of, pause_until
from ttld.control.tally cimport count_request
from ttld.control.ttl_cache cimport TtlCache


cdef inline int serve_from_space(TtlCache cache, Request* request, int64_t now_us) except -1 nogil:
    """For a type that fills a capacity. Its object stays until it is evicted."""
    cdef Visit visit
    cache.space.visit(cache.tenant, request, True, &visit)
    if cache.table.index.count:
        visit.hit |= _take_over_timed_key(cache, request.key_hash, now_us)
    cdef Outcome outcome = outcome_of(visit.hit, visit.was_remembered)
    cdef double pause_seconds = pause_until(cache, now_us)
    request.outcome = outcome
    count_request(cache.tally, outcome, request.proxy_status, now_us, visit.sent_bytes, 1)
    cache.loop.state.mean_pause_seconds += (
        max(pause_seconds, 1e-9) - cache.loop.state.mean_pause_seconds
    ) * (1.0 / 1024)
    add_to_recent(&cache.progress.recent, visit.hit, visit.sent_bytes)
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


cdef inline double longest_wait_seconds(TtlCache cache, double size_bytes) noexcept nogil:
    """At its space's price, the wait for a hit up to which an object of this size stays."""
    if not cache.tenant.state.price:
        return INFINITY
    return cache.tenant.state.price / bytes_a_value(cache.tenant, <int64_t>size_bytes)


cdef inline int _present_ttl_bin(TtlCache cache, const Record* record) noexcept nogil:
    cdef double wait_seconds = longest_wait_seconds(cache, record.size_bytes)
    if wait_seconds == INFINITY:
        return AGE_BINS
    if cache.tenant.life.rows[record.history_class]:
        prefetch_all(
            cache.tenant.life.rows[record.history_class].wait_seconds, AGE_BINS * sizeof(float)
        )
    return ttl_bin(cache.tenant, record.history_class, wait_seconds)


cdef inline bint _take_over_timed_key(
    TtlCache cache, uint64_t key_hash, int64_t now_us
) except -1 nogil:
    """Whether the type still held the object by a TTL, from before its policy changed."""
    cdef uint32_t number = find_entry(cache.table.index, key_hash)
    cdef Key* key = <Key*>entry_at(cache.table.index, number)
    if key.expires_us <= now_us:
        return False
    cdef Lease ended = Lease(key_hash, now_us, now_us, key.size_bytes, key.sequence)
    cache.table.store(number, &ended, now_us)
    return True
