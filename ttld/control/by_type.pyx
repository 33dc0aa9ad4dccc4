"""Serves a stretch of requests one content type after the other, when no type has a space.

Such types share nothing but the clock and the peak of their sum, so every result is that of serving
the requests in order. But a type's state is then fetched from memory once for many requests, and
each step of serving.pxd runs in a short loop of its own, which the processor overlaps far better.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from ttld.base.containers.key_index cimport KeyIndex, prefetch_entry, prefetch_slot
from ttld.base.memory cimport prefetch, prefetch_once, zeroed
from ttld.base.wide cimport uint128
from ttld.control.gap_sample cimport REVIEW_PERIOD
from ttld.control.peak cimport offer_total_peak
from ttld.control.progress cimport Recent
from ttld.control.serving cimport Step, count_step, decide, review_if_due, sample_step
from ttld.control.size_ledger cimport OBJECT_BITS, amount
from ttld.control.ttl_cache cimport TtlCache
from ttld.control.turn_prefetching cimport prefetch_for_expiry, prefetch_for_serving


@cython.final
cdef class ServerByType:
    def __cinit__(self):
        self.ledger = <Ledger*>zeroed(sizeof(Ledger))

    def __dealloc__(self):
        free(self.ledger)

    cdef int serve(
        self, Request* requests, uint32_t length, int64_t* now_us, Peak* peak
    ) except -1 nogil:
        """With several types, all must be expired up to `now_us`, and are so again on return."""
        if self.count == 1:
            return _serve_only_type(<TtlCache>self.caches[0], requests, length, now_us)
        cdef uint32_t first = 0
        cdef uint128 held
        _read_clock(self, requests, length, now_us)
        _sort(self, requests, length)
        held = _open_ledger(self, length)
        try:
            while first < length:
                _serve_window(self, requests, first, min(length - first, <uint32_t>WINDOW))
                first += WINDOW
            for first in range(self.count):
                prefetch_for_expiry(self.caches, self.count, first, now_us[0])
                (<TtlCache>self.caches[first]).table.expire(now_us[0])
        finally:
            for first in range(self.count):
                (<TtlCache>self.caches[first]).table.ledger = NULL
        _follow_total_peak(self, held, length, peak)
        return 0


cdef void _read_clock(
    ServerByType self, const Request* requests, uint32_t length, int64_t* now_us
) noexcept nogil:
    cdef Ledger* ledger = self.ledger
    cdef uint32_t position, moment = 0
    cdef int64_t latest_us = max(now_us[0], requests[0].time_us)
    for position in range(length):
        # Written ahead, and kept only if time does move on.
        ledger.first_positions[moment + 1] = position
        moment += requests[position].time_us > latest_us
        latest_us = max(latest_us, requests[position].time_us)
        ledger.times_us[moment], self.moment_of[position] = latest_us, moment
    ledger.moments, now_us[0] = moment + 1, latest_us


cdef void _sort(ServerByType self, const Request* requests, uint32_t length) noexcept nogil:
    cdef uint32_t position, number, start = 0
    memset(self.ends, 0, self.count * sizeof(uint32_t))
    for position in range(length):
        self.ends[requests[position].content_type] += 1
    for number in range(self.count):
        self.ends[number], start = start, start + self.ends[number]
    for position in range(length):
        number = requests[position].content_type
        self.order[self.ends[number]] = position
        self.ends[number] += 1


cdef uint128 _open_ledger(ServerByType self, uint32_t length) noexcept nogil:
    """Returns the amount that all caches hold."""
    cdef uint128 held = 0
    cdef Py_ssize_t number
    memset(self.ledger.changes, 0, length * sizeof(uint128))
    for number in range(self.count):
        (<TtlCache>self.caches[number]).table.ledger = self.ledger
        held += amount(
            (<TtlCache>self.caches[number]).table.held_bytes,
            (<TtlCache>self.caches[number]).table.held_objects,
        )
    return held


cdef void _follow_total_peak(
    ServerByType self, uint128 held, uint32_t length, Peak* peak
) noexcept nogil:
    cdef uint32_t position
    for position in range(length):
        held += self.ledger.changes[position]
        if held >> OBJECT_BITS > peak.to_pass_bytes:
            offer_total_peak(
                peak, held >> OBJECT_BITS, <uint64_t>held & (1ULL << OBJECT_BITS) - 1, self.count
            )


cdef int _serve_window(
    ServerByType self, Request* requests, uint32_t first, uint32_t length
) except -1 nogil:
    cdef Step steps[WINDOW]
    cdef Step* step
    cdef uint32_t place, end, number
    for place in range(length):
        step = &steps[place]
        step.position = self.order[first + place]
        step.request = &requests[step.position]
        step.later = &requests[self.order[first + place + WINDOW]]
        step.now_us = self.ledger.times_us[self.moment_of[step.position]]
        prefetch(&self.ledger.changes[step.position])
        number = step.request.content_type
        prefetch_slot((<TtlCache>self.caches[number]).table.index, step.request.key_hash)
    for place in range(length):
        step = &steps[place]
        number = step.request.content_type
        step.likely_entry = prefetch_entry(
            (<TtlCache>self.caches[number]).table.index, step.request.key_hash
        )
        if first + place == (self.ends[number - 1] if number else 0):
            prefetch_for_serving(self.caches, self.count, number)
    place = 0
    while place < length:
        number = steps[place].request.content_type
        end = min(self.ends[number] - first, length)
        place += _serve_run(<TtlCache>self.caches[number], steps + place, end - place)
    return 0


cdef int _serve_only_type(
    TtlCache cache, Request* requests, uint32_t length, int64_t* now_us
) except -1 nogil:
    """One type needs no sorting and no ledger."""
    cdef Step steps[REVIEW_PERIOD]
    cdef Request* end = requests + length
    while requests < end:
        length = min(end - requests, _until_review(cache))
        # For a table in one piece, the compiler makes a copy that chooses no shard.
        if cache.table.index.shard_bits == 0:
            now_us[0] = _prepare(cache.table.index, requests, length, now_us[0], steps)
        else:
            now_us[0] = _prepare(cache.table.index, requests, length, now_us[0], steps)
        requests += _serve_run(cache, steps, length)
    return 0


cdef inline int64_t _prepare(
    KeyIndex index, Request* requests, uint32_t length, int64_t now_us, Step* steps
) noexcept nogil:
    """Returns the time after the last request."""
    cdef size_t place
    for place in range(length):
        prefetch_slot(index, requests[place].key_hash)
    for place in range(length):
        now_us = max(now_us, requests[place].time_us)
        steps[place].request, steps[place].now_us = &requests[place], now_us
        steps[place].later = &requests[place + WINDOW]
        steps[place].likely_entry = prefetch_entry(index, requests[place].key_hash)
    return now_us


cdef inline uint32_t _until_review(TtlCache cache) noexcept nogil:
    return REVIEW_PERIOD - <uint64_t>cache.loop.state.requests % REVIEW_PERIOD


cdef uint32_t _serve_run(TtlCache cache, Step* steps, uint32_t length) except 0 nogil:
    """Serve requests of one type, up to its next review at most. Returns how many."""
    length = min(length, _until_review(cache))
    _decide_all(cache, steps, length)
    _count_all(cache, steps, length)
    review_if_due(cache, &steps[length - 1])
    return length


cdef int _decide_all(TtlCache cache, Step* steps, uint32_t length) except -1 nogil:
    cdef uint32_t place, sequence = cache.tally.simulated.requests
    for place in range(length):
        # Another core wrote the requests, and this loop leaves time to fetch later ones.
        prefetch_once(steps[place].later)
        prefetch_once(&steps[place].later.variant_hash)
        decide(cache, &steps[place], sequence + place + 1, NULL)
    return 0


cdef void _count_all(TtlCache cache, const Step* steps, uint32_t length) noexcept nogil:
    cdef Recent recent = cache.progress.recent
    cdef const Step* sampled[REVIEW_PERIOD]
    cdef uint32_t place, count = 0
    for place in range(length):
        sampled[count] = &steps[place]
        count += count_step(cache, &steps[place], &recent)
    cache.progress.recent = recent
    for place in range(count):
        sample_step(cache, sampled[place])
