"""All that enforcement does for each line of the log.

`screen` runs before the controller. It keeps the origins' accounts, and marks the requests that no
loop should learn from. `follow` runs after it, and gives each key the expiry or the eviction that
the controller chose.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from ttld.base.batch cimport (
    CACHE_BYPASS, CACHE_MISS, CACHE_PASS, HIT, HIT_BEFORE_PURGE, MICROSECONDS, NEVER_US, NO_LESSON,
    PROXY_HIT, PROXY_MISS, PROXY_NOT_LOGGED, STORED, Batch, Request, Text, bytes_requested, key_of,
    size_after, zone_of,
)
from ttld.base.containers.key_index cimport NO_ENTRY, find_entry, prefetch_entry, prefetch_slot
from ttld.enforce.missed_purges cimport LONG_RUN_LINES, SHORT_RUN_LINES, judge_line, take_hit_back
from ttld.enforce.origins cimport Origins, is_troubled, note_type, origin_at
from ttld.enforce.purge_key cimport (
    AWAITS_MISS, BY_OTHER_HEADER, HELD, MAX_KEY_BYTES, PURGED, QUEUED, SENT, SURVIVED,
    SURVIVED_TWICE, WAS_STORED, PurgeKey, key_at, read_vary, variants_unlike,
)
from ttld.enforce.purge_store cimport MAX_TYPES, NO_LANE, PurgeStore
from ttld.enforce.surge cimport watch_surge
from ttld.enforce.type_meter cimport TypeMeter, add_to_rate

cdef enum:
    RACE_US = 500000          # a request that began this soon after a purge may have beaten it
    RETRIAL_US = 10000000     # long enough for the misses of slow downloads to be logged
    SLOW_RESPONSE_MS = 20
    SOCKET_BYTES = 65536      # a response this small is logged at once, however slow the client
    SLOW_CLIENT_US_A_BYTE = 20
    PATIENT_CLIENT_MS = 1000
    ERROR_RATE_LINES = 1000
    SURVIVOR_REFUND = 4       # so that purges of a wrong key go on until they are noticed
    SURVIVOR_SHARE_LINES = 200
    REVIEW_LINES = 64
    REVIEW_US = 20000
    SPARE_STEPS = 20000


@cython.final
cdef class LogWatcher:
    cdef PurgeStore store
    cdef Origins origins
    cdef list meters
    cdef PyObject* meter_of_type[MAX_TYPES]
    cdef bint has_durations
    cdef readonly bint has_cache_status
    cdef readonly int64_t logged_us
    cdef readonly uint64_t hits_after_purge
    cdef readonly double survivor_share
    cdef readonly uint64_t origin_errors
    cdef readonly double error_rate

    def __cinit__(self, PurgeStore store not None):
        self.store, self.origins, self.meters = store, store.origins, []

    def configure(self, meters):
        if len(meters) > MAX_TYPES:
            raise ValueError(f"at most {MAX_TYPES} content types")
        memset(self.meter_of_type, 0, sizeof(self.meter_of_type))
        self.meters = list(meters)
        for position, meter in enumerate(self.meters):
            if meter is not None:
                self.meter_of_type[position] = <PyObject*><TypeMeter?>meter

    def screen(self, Batch batch not None):
        cdef Batch uncounted = batch.uncounted
        cdef Py_ssize_t position, other = 0
        cdef int64_t now_us = self.store.time_us
        self.origins.begin_batch()
        with nogil:
            for position in range(batch.count + 1):
                while _comes_before(uncounted, other, position, batch.count):
                    _screen_uncounted(self, uncounted, &uncounted.requests[other], now_us)
                    other += 1
                if position < batch.count:
                    now_us = batch.requests[position].time_us
                    _screen(self, batch, &batch.requests[position])

    def follow(self, Batch batch not None):
        cdef Batch uncounted = batch.uncounted
        cdef Py_ssize_t position, other = 0, eviction = 0
        cdef int64_t pause_us, longest_pause_us = 0
        cdef Request* request
        with nogil:
            for position in range(batch.count + 1):
                while _comes_before(uncounted, other, position, batch.count):
                    if uncounted.requests[other].expires_us == NEVER_US:
                        _follow(self, uncounted, &uncounted.requests[other])
                    other += 1
                if position + 16 < batch.count:
                    prefetch_slot(self.store.index, batch.requests[position + 16].key_hash)
                    prefetch_entry(self.store.index, batch.requests[position + 8].key_hash)
                if position < batch.count:
                    request = &batch.requests[position]
                    pause_us = request.time_us - (self.store.time_us or request.time_us)
                    longest_pause_us = max(longest_pause_us, pause_us)
                    self.store.time_us = max(self.store.time_us, request.time_us)
                    self.logged_us = request.logged_us
                    _follow(self, batch, request)
                while eviction < batch.eviction_count and (
                    batch.evictions[eviction].position <= position or position == batch.count
                ):
                    _evict(self.store, batch.evictions[eviction].key_hash)
                    eviction += 1
            self.store.catch_up(4 * batch.count + SPARE_STEPS)
            self.origins.review(self.store.time_us)
        return longest_pause_us / <double>MICROSECONDS

    def types_to_review(self):
        cdef TypeMeter meter
        positions = []
        for position in range(len(self.meters)):
            meter = self.meters[position]
            if meter is not None and (
                meter.unreviewed_lines >= REVIEW_LINES
                or (meter.unreviewed_lines or meter.is_waiting)
                and self.store.time_us - meter.reviewed_us >= REVIEW_US
            ):
                meter.unreviewed_lines, meter.reviewed_us = 0, self.store.time_us
                positions.append(position)
        return positions


cdef inline bint _comes_before(
    Batch uncounted, Py_ssize_t other, Py_ssize_t position, Py_ssize_t count
) noexcept nogil:
    return other < uncounted.count and (
        uncounted.requests[other].position <= position or position == count
    )


cdef inline PyObject* _meter_of(LogWatcher self, const Request* request) noexcept nogil:
    return self.meter_of_type[request.content_type] if request.content_type < MAX_TYPES else NULL


cdef inline bint _is_origin_error(const Request* request) noexcept nogil:
    if request.cache_state == CACHE_BYPASS or request.cache_state == CACHE_PASS:
        return False
    if request.status == 499:     # nginx: the client gave up
        return request.proxy_status != PROXY_HIT and not 0 < request.duration_ms < PATIENT_CLIENT_MS
    # A client can cause a 501 or a 505.
    return request.status == 429 or (request.status >= 500 and request.status not in (501, 505))


cdef inline uint16_t _origin_of(
    LogWatcher self, Batch batch, const Request* request
) except 0 nogil:
    cdef uint16_t origin = self.origins.number_of(batch, request)
    note_type(self.origins, origin, request.content_type)
    return origin


cdef inline int _screen_uncounted(
    LogWatcher self, Batch batch, Request* request, int64_t now_us
) except -1 nogil:
    cdef PyObject* meter = _meter_of(self, request)
    cdef uint16_t origin
    if not _is_origin_error(request):
        return 0
    origin = _origin_of(self, batch, request)
    self.origins.note_error(origin, request, now_us)
    if is_troubled(self.origins, origin):
        request.lesson = NO_LESSON
    self.origin_errors += 1
    self.error_rate += (1 - self.error_rate) / ERROR_RATE_LINES
    if meter:
        _count_error(<TypeMeter>meter)
    return 0


cdef inline void _count_error(TypeMeter meter) noexcept nogil:
    meter.unreviewed_lines += 1
    # It has no size of its own, so it weighs as a mean request does.
    if meter.of_all.weight > 0:
        add_to_rate(&meter.of_all, meter.keep, meter.of_all.weight / meter.of_all.requests, False)


cdef inline int _screen(LogWatcher self, Batch batch, Request* request) except -1 nogil:
    if _is_origin_error(request):     # `requests.statuses` can make these count
        return _screen_uncounted(self, batch, request, request.time_us)
    cdef uint16_t origin = _origin_of(self, batch, request)
    cdef PyObject* meter = _meter_of(self, request)
    self.error_rate *= 1 - 1.0 / ERROR_RATE_LINES
    self.has_durations |= request.duration_ms > 0
    self.has_cache_status |= request.proxy_status != PROXY_NOT_LOGGED
    if meter:
        if _is_fill(self.store, request):
            self.origins.note_fill(
                origin, request, <int64_t>((<TypeMeter>meter).ttl_seconds * MICROSECONDS)
            )
        else:
            self.origins.note_hit(origin, request)
    elif request.proxy_status == PROXY_MISS:
        self.origins.note_answer(origin)
    if is_troubled(self.origins, origin):
        request.lesson = NO_LESSON
    elif meter and request.proxy_status == PROXY_HIT and _beat_its_purge(self, request):
        request.lesson = HIT_BEFORE_PURGE
    if meter:
        _measure(<TypeMeter>meter, request)
    return 0


cdef inline bint _beat_its_purge(LogWatcher self, const Request* request) noexcept nogil:
    """Slow downloads are logged late, so objects stay for longer than their TTL.

    Only a shorter TTL makes up for that. A purge that is held back or fails is no such case.
    """
    if request.duration_ms < SLOW_RESPONSE_MS:
        return False
    cdef PurgeKey* key = key_at(self.store.index, find_entry(self.store.index, request.key_hash))
    return key.stage == PURGED and _began_us(self, request) < key.time_us


cdef inline bint _is_fill(PurgeStore store, const Request* request) noexcept nogil:
    if request.proxy_status != PROXY_NOT_LOGGED:
        return request.proxy_status == PROXY_MISS
    cdef uint32_t number = find_entry(store.index, request.key_hash)
    return number == NO_ENTRY or key_at(store.index, number).stage == PURGED


cdef inline void _measure(TypeMeter meter, Request* request) noexcept nogil:
    cdef bint is_hit = request.proxy_status == PROXY_HIT
    cdef double weight = bytes_requested(request, request.size_bytes) if meter.counts_bytes else 1
    meter.unreviewed_lines += 1
    if request.proxy_status == PROXY_NOT_LOGGED:
        return
    add_to_rate(&meter.of_all, meter.keep, weight, is_hit)
    if request.lesson == NO_LESSON:
        return
    add_to_rate(&meter.of_working_origins, meter.keep, weight, is_hit)
    meter.requests += 1
    if meter.target:
        watch_surge(&meter.surge, request, is_hit, meter.target, meter.ttl_seconds)
        if meter.surge.is_on:
            request.lesson = NO_LESSON


cdef inline int _follow(LogWatcher self, Batch batch, const Request* request) except -1 nogil:
    cdef PyObject* meter = _meter_of(self, request)
    cdef uint16_t lane = self.store.lane_of_type[request.content_type] if meter else NO_LANE
    cdef uint32_t number = find_entry(self.store.index, request.key_hash)
    cdef PurgeKey* key = key_at(self.store.index, number)
    cdef Text text = key_of(batch, request)
    cdef Text encoding = Text(text.start + text.length, request.encoding_length)
    cdef int varies = read_vary(Text(encoding.start + encoding.length, request.vary_length))
    cdef uint8_t flags = 0
    if number != NO_ENTRY and key.lane == lane:
        flags = _judge(
            self, <TypeMeter>meter, key, request, _is_known_variant(key, encoding, varies)
        )
    if lane != NO_LANE and self.store.lanes[lane].fills_space and request.expires_us != NEVER_US:
        # It gets no room. What the proxy may still hold of it is evicted in its turn.
        if number != NO_ENTRY and key.lane == lane:
            return 0
        lane = NO_LANE
    if number != NO_ENTRY and (key.stage == PURGED or key.lane != lane):
        self.store.forget(number)
        number = NO_ENTRY
    if lane == NO_LANE:
        return 0
    if text.length > MAX_KEY_BYTES:
        self.store.dropped_keys += 1
        return 0
    if number == NO_ENTRY:
        number = self.store.add(
            request.key_hash, zone_of(batch, request), text, lane,
            self.origins.number_of(batch, request),
        )
        if number == NO_ENTRY:
            return 0
    key = key_at(self.store.index, number)
    if flags & AWAITS_MISS and request.proxy_status == PROXY_MISS:
        # The first miss after a purge stores the first variant, and nginx needs that order.
        self.store.clear_variants(key)
        flags = 0
    if request.proxy_status == PROXY_HIT or request.stored == STORED:
        flags |= WAS_STORED
    key.flags, key.failures = flags, 0
    # Any Vary will do: of two such headers, an old nginx logs the first and obeys the last.
    if varies:
        self.store.add_variant(key, encoding)
    if request.expires_us == NEVER_US:
        key.time_us = self.store.time_us
        key.size_bytes = size_after(request, <int64_t>key.size_bytes)
        self.store.move(number, HELD)
        return 0
    key.ttl_seconds = max(request.expires_us - request.time_us, 0) * 1e-6
    return self.store.start_timer(number, request.expires_us)


cdef inline void _evict(PurgeStore store, uint64_t key_hash) noexcept nogil:
    cdef uint32_t number = find_entry(store.index, key_hash)
    if key_at(store.index, number).stage == HELD:
        key_at(store.index, number).time_us = store.time_us
        store.move(number, QUEUED)


cdef inline bint _is_known_variant(const PurgeKey* key, Text encoding, int varies) noexcept nogil:
    """Whether the proxy has been seen to hold this variant, so that a purge covers it."""
    return not varies or (not varies & BY_OTHER_HEADER and variants_unlike(key, encoding) < 0)


cdef inline uint8_t _judge(
    LogWatcher self, TypeMeter meter, const PurgeKey* key, const Request* request, bint is_known
) noexcept nogil:
    """Hold the line against what the proxy should have. Returns the key's new flags."""
    cdef uint8_t flags = key.flags
    cdef bint is_hit = request.proxy_status == PROXY_HIT
    cdef int64_t retrial_us = request.logged_us + RETRIAL_US + 1000 * <int64_t>request.duration_ms
    if key.stage == SENT or key.stage == PURGED:
        flags |= AWAITS_MISS
    if not is_known or not (is_hit or request.cache_state == CACHE_MISS):
        return flags
    if (
        key.stage == HELD and request.outcome == HIT and flags & WAS_STORED
        and not flags & AWAITS_MISS and request.lesson != NO_LESSON
        and meter.early_evictions is not None
    ):
        meter.early_evictions.note_return(key.time_us, request.time_us, is_hit)
    if key.stage == PURGED and _began_us(self, request) >= key.time_us + RACE_US:
        judge_line(&meter.of_any_key, LONG_RUN_LINES, key.time_us, is_hit, retrial_us)
        self.survivor_share += (is_hit - self.survivor_share) / SURVIVOR_SHARE_LINES
        if flags & SURVIVED:
            judge_line(&meter.of_survivors, SHORT_RUN_LINES, key.time_us, is_hit, retrial_us)
        if is_hit:
            self.hits_after_purge += 1
            self.origins.refund(key.origin, SURVIVOR_REFUND)
            if flags & SURVIVED:
                origin_at(self.origins, key.origin).missed_purges += 1
            flags |= SURVIVED_TWICE if flags & SURVIVED else SURVIVED
    elif not is_hit and flags & SURVIVED:
        take_hit_back(&meter.of_any_key)
        self.survivor_share = max(self.survivor_share - 1.0 / SURVIVOR_SHARE_LINES, 0.0)
        if flags & SURVIVED_TWICE:
            take_hit_back(&meter.of_survivors)
    return flags


cdef inline int64_t _began_us(LogWatcher self, const Request* request) noexcept nogil:
    """A line is written when its response ends. With no duration, assume a slow client."""
    if self.has_durations:
        return request.logged_us - 1000 * <int64_t>request.duration_ms
    cdef int64_t sent_bytes = bytes_requested(request, request.size_bytes)
    return request.logged_us - max(sent_bytes - SOCKET_BYTES, 0) * SLOW_CLIENT_US_A_BYTE
