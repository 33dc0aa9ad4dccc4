"""One content type's simulated cache and its loop: the path of a request, from top to bottom."""

cimport cython
from libc.stdint cimport uint32_t

from ttld.base.batch cimport (
    HIT, MICROSECONDS, MISS, PROXY_MISS, VIRTUAL_HIT, Outcome, bytes_requested, size_after,
)
from ttld.control.gap_sample cimport REVIEW_PERIOD, Sighting, sight
from ttld.base.containers.key_index cimport NO_ENTRY, entry_at, find_entry
from ttld.control.key_table cimport Key
from ttld.control.policies.choice cimport grant_for, typical_grant
from ttld.control.progress cimport Recent
from ttld.control.steering cimport steer
from ttld.control.tally cimport count_request
from ttld.control.ttl_loop cimport Grant

from ttld.control.figures import STATUSES, Figures, ratio
from ttld.control.saved import CacheState, merged


@cython.final
cdef class TtlCache:
    def __cinit__(self, settings, model_start=None):
        self.table = KeyTable(settings.max_keys)
        self.loop = TtlLoop()
        self.tally = Tally()
        self.progress = Progress()
        self.times = Times(-1, -1, -1)
        self.start = "cold"
        self.configure(settings)
        if self.loop.adapts and settings.initial_ttl is not None:
            self.loop.start_from(settings.initial_ttl, settings.initial_filter_ttl)
            self.start = "config"
        elif self.loop.adapts and model_start is not None:
            self.loop.start_from(model_start.ttl_seconds, model_start.filter_ttl_seconds)
            self.start = "model"

    cdef int serve(self, Request* request, int64_t now_us) except -1 nogil:
        cdef uint32_t number = find_entry(self.table.index, request.key_hash)
        cdef Key key = (<Key*>entry_at(self.table.index, number))[0]
        cdef bint remembered = key.forgotten_us > now_us, hit = key.expires_us > now_us
        cdef double held_before = <double>key.size_bytes * max(key.expires_us - now_us, 0)
        cdef int64_t size_bytes = size_after(request, key.size_bytes if remembered else 0)
        cdef int64_t sent_bytes = bytes_requested(request, size_bytes)
        cdef double weight = sent_bytes if self.loop.counts_bytes else 1
        cdef Outcome outcome = HIT if hit else VIRTUAL_HIT if remembered else MISS
        request.outcome = outcome
        count_request(self.tally, outcome, request.proxy_status, now_us, sent_bytes, weight)

        if self.times.sample_began_us < 0:
            self.times.sample_began_us = now_us
        if self.times.last_request_us < 0:
            self.times.last_request_us = now_us
        cdef bint learned_hit = hit and not (
            self.learns_from_proxy and request.proxy_status == PROXY_MISS
        )
        cdef double pause_seconds = (now_us - self.times.last_request_us) * 1e-6
        self.loop.learn(pause_seconds, sent_bytes, learned_hit)
        self.times.last_request_us = now_us

        key.key_hash, key.size_bytes = request.key_hash, size_bytes
        cdef Grant grant = grant_for(self.loop, &key)
        if self.slides or not hit:
            key.forgotten_us = now_us + _whole_microseconds(grant.again_seconds)
            key.expires_us = key.forgotten_us
            if not remembered:
                key.expires_us = now_us + _whole_microseconds(grant.first_seconds)
            key.sequence = self.tally.simulated.requests
        self.table.store(number, &key, now_us)
        request.expires_us = key.expires_us
        cdef double added_byte_seconds = (
            <double>size_bytes * (key.expires_us - now_us) - held_before
        ) * 1e-6
        self.loop.charge(added_byte_seconds, pause_seconds, sent_bytes)

        cdef Recent* recent = &self.progress.recent
        recent.requests += 1
        recent.hits += hit
        recent.request_bytes += sent_bytes
        recent.hit_bytes += sent_bytes * hit
        recent.learned_hit_weight += weight * learned_hit
        recent.added_byte_seconds += added_byte_seconds
        return _watch_feasibility(self, request, now_us, size_bytes, weight, grant)

    cdef int advance(self, int64_t now_us) except -1 nogil:
        if self.times.began_us < 0:
            self.times.began_us = now_us
        self.sample.record_sightings()
        return self.table.expire(now_us)

    def configure(self, settings):
        previous, self.settings = self.settings, settings
        self.slides = settings.timer == "sliding"
        self.loop.configure(settings)
        self.tally.target = self.loop.target
        self.table.limit_keys(settings.max_keys)
        if previous is None or previous.metric != settings.metric:
            self.sample = GapSample()
            self.times.sample_began_us = -1
            self.progress = Progress()
        self.sample.configure(settings)
        if previous is not None and _goal(previous) != _goal(settings):
            self.loop.take_new_goal()

    @property
    def ttl_seconds(self):
        return self.loop.state.ttl_seconds

    @property
    def mean_pause_seconds(self):
        return self.loop.state.mean_pause_seconds

    @property
    def has_reached_target(self):
        return (
            self.loop.state.requests >= self.loop.noise_window()
            and self.loop.state.window_hit_rate >= self.loop.target
        )

    @property
    def status(self):
        return STATUSES[self.progress.state.status]

    def clear_debt(self):
        self.loop.state.debt = 0

    def figures(self):
        cdef Recent recent = self.progress.recent
        cdef Grant grant = typical_grant(self.loop)
        counters = self.tally.counters()
        held_byte_seconds = self.table.held_byte_microseconds / MICROSECONDS
        span_us = self.table.now_us - self.times.began_us if self.times.began_us >= 0 else 0
        corrected = self.progress.state.started_from_histogram
        return Figures(
            **counters,
            object_hit_rate=ratio(counters["hits"], counters["requests"]),
            byte_hit_rate=ratio(counters["hit_bytes"], counters["request_bytes"]),
            mean_size_bytes=ratio(self.table.held_byte_microseconds, span_us),
            size_rate_seconds=ratio(held_byte_seconds, counters["request_bytes"]),
            held_byte_seconds=held_byte_seconds,
            policy=self.settings.policy,
            metric=self.settings.metric,
            target_hit_rate=self.settings.target_hit_rate,
            target_mean_size_bytes=self.settings.target_mean_size_bytes,
            target_size_rate_seconds=self.settings.target_size_rate_seconds,
            ttl_seconds=grant.again_seconds,
            filter_ttl_seconds=grant.first_seconds,
            outage_fraction=self.tally.outage_fraction,
            outage_windows=self.tally.outage_windows,
            status=self.status,
            max_hit_rate=self.sample.ceiling() if self.times.sample_began_us >= 0 else None,
            start="histogram" if corrected else self.start,
            recent_object_hit_rate=ratio(recent.hits, recent.requests),
            recent_byte_hit_rate=ratio(recent.hit_bytes, recent.request_bytes),
            # What is left of a few bytes after long fading would give an absurd rate.
            recent_size_rate_seconds=(
                max(recent.added_byte_seconds, 0) / max(recent.request_bytes, 1)
            ),
            cache_size_bytes=self.table.size_bytes,
            cache_objects=self.table.held_objects,
            keys=len(self.table),
            max_keys=self.settings.max_keys,
            evicted_keys=self.table.evicted_keys,
        )

    def save(self):
        return CacheState(
            metric=self.settings.metric,
            goal=_goal(self.settings),
            counters=self.tally.counters(),
            held_byte_microseconds=self.table.held_byte_microseconds,
            evicted_keys=self.table.evicted_keys,
            times=self.times,
            loop=self.loop.state,
            outages=self.tally.outages,
            recent=self.progress.recent,
            progress=self.progress.state,
            sample=self.sample.state,
            sample_counts=self.sample.export_counts(),
        )

    def restore(self, saved, int64_t now_us):
        self.times = merged(self.times, saved.times)
        self.loop.state = merged(self.loop.state, saved.loop)
        self.tally.restore_counters(merged(self.tally.counters(), saved.counters))
        self.tally.outages = merged(self.tally.outages, saved.outages)
        self.table.evicted_keys = saved.evicted_keys
        self.table.expire(max(now_us, 0))
        self.table.held_byte_microseconds = saved.held_byte_microseconds
        if saved.metric == self.settings.metric:
            self.progress.recent = merged(self.progress.recent, saved.recent)
            self.progress.state = merged(self.progress.state, saved.progress)
            self.sample.state = merged(self.sample.state, saved.sample)
            self.sample.import_counts(saved.sample_counts)
        else:
            self.times.sample_began_us = -1
        self.loop.configure(self.settings)
        if saved.goal != _goal(self.settings):
            self.loop.take_new_goal()
        self.progress.state.started_from_histogram = False
        self.start = "saved_state"

    def export_keys(self, cursor, count):
        return self.table.export_keys(cursor, count)

    def import_keys(self, records):
        self.table.import_keys(bytes(records))


cdef inline int64_t _whole_microseconds(double seconds) noexcept nogil:
    """Rounded up, so that `gap < TTL` stays true, but not for the error in a number like 0.1."""
    cdef double microseconds = seconds * (MICROSECONDS * (1 - 1e-15))
    cdef int64_t whole = <int64_t>microseconds
    return whole + (whole < microseconds)


cdef inline int _watch_feasibility(
    TtlCache cache, const Request* request, int64_t now_us, int64_t size_bytes, double weight,
    Grant grant,
) except -1 nogil:
    cdef Sighting sighting
    cdef double age_seconds
    sighting.key_hash, sighting.time_us, sighting.weight = request.key_hash, now_us, weight
    sighting.draw = (request.sample_hash + 0.5) * (1 / 4294967296.0)
    sighting.rank_weight = max(size_bytes, 1) if cache.loop.counts_bytes else 1
    sighting.grant = grant
    sighting.ttl_seconds = cache.loop.state.ttl_seconds
    sight(cache.sample, sighting)
    if cache.tally.simulated.requests % REVIEW_PERIOD == 0:
        cache.sample.fade(REVIEW_PERIOD, cache.loop.state.mean_bytes, now_us)
        age_seconds = (now_us - cache.times.sample_began_us) * 1e-6
        cache.progress.judge(cache.loop, cache.sample, REVIEW_PERIOD, age_seconds)
        steer(cache.loop, cache.sample, cache.progress, age_seconds)
    return 0


cdef str _goal(settings):
    names = ("policy", "metric", "target_hit_rate", "mean_size", "size_rate", "step", "max_ttl")
    return " ".join([str(getattr(settings, name)).removesuffix(".0") for name in names])
