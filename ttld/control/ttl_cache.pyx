"""One content type's simulated cache and its loop. The two serving.pxd have a request's path."""

cimport cython
from libc.math cimport exp

from ttld.base.batch cimport MICROSECONDS
from ttld.base.wide cimport int_to_wide, wide_to_int
from ttld.control.capacity.serving cimport (
    longest_wait_seconds, serve_from_space, serve_uncounted_from_space,
)
from ttld.control.capacity.space cimport Visit
from ttld.control.policies.choice cimport typical_grant
from ttld.control.progress cimport Recent
from ttld.control.serving cimport follow_peak, serve_by_ttl
from ttld.control.ttl_loop cimport Grant, noise_window, plan_stride

from msgspec import UNSET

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
        if self.loop.adapts and not self.loop.learns and settings.initial_ttl is not None:
            self.loop.start_from(settings.initial_ttl, settings.initial_filter_ttl)
            self.start = "config"
        elif self.loop.adapts and not self.loop.learns and model_start is not None:
            self.loop.start_from(model_start.ttl_seconds, model_start.filter_ttl_seconds)
            self.start = "model"

    cdef int64_t serve(self, Request* request, int64_t now_us, Place place) except? -1 nogil:
        if self.space is None:
            return serve_by_ttl(self, request, now_us, NULL)
        cdef int64_t timed_bytes = 0, held_bytes = _enter_space(self, now_us, place)
        cdef Visit visit
        if self.fills_space:
            serve_from_space(self, request, now_us)
        else:
            self.space.visit(self.tenant, request, True, &visit)
            timed_bytes = serve_by_ttl(self, request, now_us, &visit)
            self.space.settle(self.tenant, request, &visit, timed_bytes)
        cdef int64_t grown_bytes = self.space.held_bytes - held_bytes + timed_bytes
        follow_peak(self, now_us)
        return grown_bytes

    cdef int64_t serve_uncounted(
        self, Request* request, int64_t now_us, Place place
    ) except? -1 nogil:
        if not (self.fills_space and self.space.copies):
            return 0
        cdef int64_t held_bytes = _enter_space(self, now_us, place)
        serve_uncounted_from_space(self, request)
        return self.space.held_bytes - held_bytes

    cdef int advance(self, int64_t now_us) except -1 nogil:
        if self.times.began_us < 0:
            self.times.began_us = now_us
        return self.table.expire(now_us)

    def configure(self, settings):
        previous, self.settings = self.settings, settings
        if previous is not None:
            self.sample.record_sightings()
        self.slides = settings.timer == "sliding"
        self.fills_space = settings.fills_space
        if self.tenant is not None:
            self.tenant.configure(settings)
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

    def move_to(self, SharedSpace space):
        """Its keys stay behind, and its life table comes along."""
        self.space, self.history_index = space, None
        if space is not None:
            self.history_index = space.history.index
            space.history.add_tenant(self._own_tenant())

    def _own_tenant(self):
        if self.tenant is None:
            self.tenant = Tenant(self.table)
            self.tenant.configure(self.settings)
        return self.tenant

    @property
    def ttl_seconds(self):
        if self.loop.learns:
            return self.tenant.typical_ttl_seconds()
        return self.loop.state.ttl_seconds

    @property
    def peak_bytes(self):
        return wide_to_int(self.peak.size_bytes), wide_to_int(self.peak.to_pass_bytes)

    def ttl_table(self):
        return self.tenant.ttl_table(self._longest_wait_seconds) if self.loop.learns else None

    def _longest_wait_seconds(self, double size_bytes):
        if self.fills_space:
            return longest_wait_seconds(self, size_bytes)
        if self.loop.counts_bytes:
            return self.loop.state.ttl_seconds
        return self.loop.state.ttl_seconds * exp(self.loop.state.mean_log_size) / size_bytes

    def _typical_ttls(self):
        """For a new object, and for one that has been seen before."""
        cdef Grant grant = typical_grant(self.loop)
        if not self.loop.learns:
            return grant.first_seconds, grant.again_seconds
        size_bytes = exp(self.loop.state.mean_log_size)
        if self.fills_space:
            size_bytes = self.space.state.mean_request_bytes
        first_seconds = self.tenant.new_object_ttl_seconds(self._longest_wait_seconds(size_bytes))
        return min(first_seconds, self.ttl_seconds), self.ttl_seconds

    @property
    def mean_pause_seconds(self):
        return self.loop.state.mean_pause_seconds

    @property
    def has_reached_target(self):
        return (
            self.loop.state.requests >= noise_window(self.loop)
            and self.loop.state.window_hit_rate >= self.loop.target
        )

    @property
    def status(self):
        if self.fills_space:
            if self.space.race.is_behind:
                return "off_target"
            return "tracking" if self.space.state.has_filled else "warming"
        if self.settings.space and self.space.state.target_types_bytes > self.space.capacity_bytes:
            return "over_budget"
        return STATUSES[self.progress.state.status]

    def clear_debt(self):
        self.loop.state.debt = 0

    def mark_loop(self):
        self.loop.marked = self.loop.state

    def rewind_loop(self):
        if self.loop.marked.requests:
            # The count also times the reviews.
            self.loop.marked.requests = self.loop.state.requests
            self.loop.state = self.loop.marked
            plan_stride(self.loop)

    def figures(self):
        self.sample.record_sightings()
        cdef Recent recent = self.progress.recent
        filter_ttl_seconds, ttl_seconds = self._typical_ttls()
        space, tenant = self.settings.space, self.tenant
        has_ceiling = self.times.sample_began_us >= 0 and not self.fills_space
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
            peak_size_bytes=max(self.peak_bytes[0], self.table.size_bytes),
            lru=tenant.lru_figures() if space else UNSET,
            space=space and space.name,
            capacity_bytes=space and space.capacity_bytes,
            policy=str(self.settings.policy),
            metric=self.settings.metric,
            target_hit_rate=self.settings.target_hit_rate,
            target_mean_size_bytes=self.settings.target_mean_size_bytes,
            target_size_rate_seconds=self.settings.target_size_rate_seconds,
            ttl_seconds=ttl_seconds,
            filter_ttl_seconds=filter_ttl_seconds,
            outage_fraction=self.tally.outage_fraction,
            outage_windows=self.tally.outage_windows,
            status=self.status,
            max_hit_rate=self.sample.ceiling() if has_ceiling else None,
            start="histogram" if corrected else self.start,
            recent_object_hit_rate=ratio(recent.hits, recent.requests),
            recent_byte_hit_rate=ratio(recent.hit_bytes, recent.request_bytes),
            # What is left of a few bytes after long fading would give an absurd rate.
            recent_size_rate_seconds=(
                max(recent.added_byte_seconds, 0) / max(recent.request_bytes, 1)
            ),
            cache_size_bytes=self.table.size_bytes,
            cache_objects=self.table.held_objects,
            keys=tenant.keys if self.loop.learns else len(self.table),
            max_keys=self.settings.max_keys,
            evicted_keys=self.table.evicted_keys + (tenant.dropped_keys if tenant else 0),
        )

    def save(self):
        self.sample.record_sightings()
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
            peak_bytes=self.peak_bytes,
            tenant=self.tenant and self.tenant.save(),
        )

    def restore(self, saved, int64_t now_us):
        self.times = merged(self.times, saved.times)
        self.loop.state = merged(self.loop.state, saved.loop)
        if self.loop.state.stride_requests >= max(self.loop.state.requests, 1):
            raise ValueError("the saved stride_requests is impossible")
        self.tally.restore_counters(merged(self.tally.counters(), saved.counters))
        self.tally.outages = merged(self.tally.outages, saved.outages)
        self.table.evicted_keys = saved.evicted_keys
        self.table.expire(max(now_us, 0))
        self.table.held_byte_microseconds = saved.held_byte_microseconds
        self.peak = Peak(int_to_wide(saved.peak_bytes[0]), int_to_wide(saved.peak_bytes[1]))
        if saved.tenant:
            self._own_tenant().restore(saved.tenant)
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


cdef inline int64_t _enter_space(TtlCache cache, int64_t now_us, Place place) noexcept nogil:
    """Returns the bytes that the space holds."""
    cache.space.state.now_us, cache.space.place = now_us, place
    cache.tenant.is_enforced = cache.learns_from_proxy
    return cache.space.held_bytes


cdef str _goal(settings):
    names = ("policy", "metric", "target_hit_rate", "mean_size", "size_rate", "step", "max_ttl")
    return " ".join([str(getattr(settings, name)).removesuffix(".0") for name in names])
