"""Runs capacity-based caches over batches, with the interface and figures of the controller."""

import logging

cimport cython
from libc.stdint cimport int64_t
from libc.stdlib cimport free

from ttld.base.batch cimport (
    HIT, MICROSECONDS, MISS, VIRTUAL_HIT, Batch, Outcome, Request, bytes_requested
)
from ttld.base.containers.key_index cimport prefetch_entry, prefetch_slot
from ttld.control.tally cimport Tally, count_request
from ttld.base.wide cimport uint128, wide_to_int
from ttld.base.memory cimport zeroed
from ttld.offline.baselines.caches cimport OUTSIDE, Cache, Found

from ttld.control.figures import Figures, ratio, total_of

cdef enum:
    LOOK_AHEAD = 8

# Sums that fade over a few thousand requests.
cdef double FADING = 1 - 1.0 / 4096
cdef struct Recent:
    double requests
    double hits
    double request_bytes
    double hit_bytes
    double held_byte_us


@cython.final
cdef class _Meter:
    """One content type's cache and counters. A hit rate, if it has one, only judges outages."""

    cdef Cache cache
    cdef Tally tally
    cdef object content_type
    cdef bint weighs_bytes, has_warned
    cdef int64_t time_us
    cdef uint128 held_byte_us, peak_bytes
    cdef Recent recent

    def __cinit__(self, content_type, Cache cache not None, bint warns):
        self.has_warned = not warns
        self.content_type = content_type
        self.cache = cache
        self.tally = Tally()
        self.tally.target = content_type.hit_rate or 0
        self.weighs_bytes = content_type.metric == "byte"

    cdef int serve(self, Request* request, int64_t now_us) except -1 nogil:
        cdef Found found
        cdef Outcome outcome = HIT
        cdef double added_byte_us = <double>self.cache.held_bytes * (now_us - self.time_us)
        self.held_byte_us = self.held_until(now_us)
        self.time_us = now_us
        self.cache.serve(request, NULL, &found)
        self.peak_bytes = max(self.peak_bytes, self.cache.held_bytes)
        if found.list_number <= self.cache.virtual_lists:
            outcome = MISS if found.list_number == OUTSIDE else VIRTUAL_HIT
        cdef int64_t sent_bytes = bytes_requested(request, found.size_bytes)
        cdef double weight = sent_bytes if self.weighs_bytes else 1
        count_request(self.tally, outcome, request.proxy_status, now_us, sent_bytes, weight)
        self.recent = Recent(
            FADING * self.recent.requests + 1,
            FADING * self.recent.hits + (outcome == HIT),
            FADING * self.recent.request_bytes + sent_bytes,
            FADING * self.recent.hit_bytes + sent_bytes * (outcome == HIT),
            FADING * self.recent.held_byte_us + added_byte_us,
        )
        request.outcome = outcome
        return 0

    cdef inline uint128 held_until(self, int64_t time_us) noexcept nogil:
        return self.held_byte_us + self.cache.held_bytes * <uint128>(time_us - self.time_us)

    cdef figures(self, str policy, int64_t time_us, int64_t span_us):
        counters, target = self.tally.counters(), self.content_type.hit_rate
        held_byte_us = wide_to_int(self.held_until(time_us))
        self.warn_if_too_small(counters["requests"])
        return Figures(
            **counters,
            policy=policy,
            metric=self.content_type.metric,
            target_hit_rate=target,
            outage_fraction=self.tally.outage_fraction if target else None,
            outage_windows=self.tally.outage_windows,
            object_hit_rate=ratio(counters["hits"], counters["requests"]),
            byte_hit_rate=ratio(counters["hit_bytes"], counters["request_bytes"]),
            mean_size_bytes=ratio(held_byte_us, span_us),
            peak_size_bytes=wide_to_int(self.peak_bytes),
            size_rate_seconds=ratio(held_byte_us / MICROSECONDS, counters["request_bytes"]),
            held_byte_seconds=held_byte_us / MICROSECONDS,
            recent_object_hit_rate=ratio(self.recent.hits, self.recent.requests),
            recent_byte_hit_rate=ratio(self.recent.hit_bytes, self.recent.request_bytes),
            recent_size_rate_seconds=(
                self.recent.held_byte_us / MICROSECONDS / max(self.recent.request_bytes, 1)
            ),
            cache_size_bytes=wide_to_int(self.cache.held_bytes),
            cache_objects=self.cache.held_objects,
            keys=self.cache.key_count(),
        )

    cdef warn_if_too_small(self, int64_t requests):
        """The likely cause is a count of objects that was read as bytes."""
        if self.has_warned or requests < 100 or 2 * self.cache.too_large <= requests:
            return
        self.has_warned = True
        logging.getLogger(__name__).warning(
            "Most objects of '%s' are larger than the cache, so they are never stored. A bare "
            "--capacity is bytes: write it like 2GiB, or like 1000objects to count objects.",
            self.content_type.name,
        )


@cython.final
cdef class Baseline:
    """One cache for each content type, in the order of the config."""

    cdef str policy
    cdef list meters
    cdef void** borrowed  # `meters`, for use without the GIL
    cdef Py_ssize_t meter_count
    cdef int64_t first_time_us
    cdef uint128 held_bytes, peak_bytes
    cdef readonly int64_t time_us

    def __cinit__(self, str policy, content_types, caches, *, bint warns=True):
        self.policy = policy
        self.meters = [_Meter(*pair, warns) for pair in zip(content_types, caches, strict=True)]
        self.meter_count = len(self.meters)
        self.borrowed = <void**>zeroed(self.meter_count * sizeof(void*))
        for position, meter in enumerate(self.meters):
            self.borrowed[position] = <void*>meter
        self.first_time_us = -1

    def __dealloc__(self):
        free(self.borrowed)

    def process(self, Batch batch not None, Py_ssize_t start=0, stop=None):
        cdef Py_ssize_t position, end = batch.count if stop is None else stop
        cdef Request* request
        cdef void* meter
        if not 0 <= start <= end <= batch.count:
            raise IndexError("start and stop must lie in the batch, in that order")
        if start < end and self.first_time_us < 0:
            self.first_time_us = max(self.time_us, batch.requests[start].time_us)
        with nogil:
            for position in range(start, end):
                if position + 2 * LOOK_AHEAD < end:
                    request = &batch.requests[position + 2 * LOOK_AHEAD]
                    prefetch_slot((<_Meter>self.meter_of(request)).cache.index, request.key_hash)
                    request = &batch.requests[position + LOOK_AHEAD]
                    prefetch_entry((<_Meter>self.meter_of(request)).cache.index, request.key_hash)
                request = &batch.requests[position]
                self.time_us = max(self.time_us, request.time_us)
                meter = self.meter_of(request)
                self.held_bytes -= (<_Meter>meter).cache.held_bytes
                (<_Meter>meter).serve(request, self.time_us)
                self.held_bytes += (<_Meter>meter).cache.held_bytes
                self.peak_bytes = max(self.peak_bytes, self.held_bytes)

    cdef inline void* meter_of(self, const Request* request) except NULL nogil:
        if request.content_type >= self.meter_count:
            with gil:
                raise IndexError("a request's content type is not in the config")
        return self.borrowed[request.content_type]

    def advance(self, int64_t time_us):
        self.time_us = max(self.time_us, time_us)

    def total(self):
        total = total_of(self.figures().values())
        total.peak_size_bytes = wide_to_int(self.peak_bytes)
        return total

    def figures(self):
        cdef _Meter meter
        cdef int64_t span_us = self.time_us - self.first_time_us
        return {
            meter.content_type.name: meter.figures(self.policy, self.time_us, span_us)
            for meter in self.meters
        }
