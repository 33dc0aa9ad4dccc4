"""The keys that may have to be purged: their text, their stage, their timers and their queues.

A key is TIMED while its TTL runs, or HELD while it has room under a capacity. Then it is QUEUED,
SENT while the proxy is asked, and PURGED. The brake may have it PARKED on the way. A request at
any stage makes it TIMED or HELD again. The controller keeps only hashes, so that observing stays
small; the text of keys lives here alone.
"""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from ttld.base.containers.key_index cimport NO_ENTRY
from ttld.base.containers.timer_wheel cimport NO_BUCKET, schedule
from ttld.base.memory cimport prefetch, resized
from ttld.enforce.origins cimport origin_at
from ttld.enforce.purge_key cimport (
    HELD, MAX_ENCODING_BYTES, MAX_KEY_BYTES, MAX_VARIANTS, PARKED, PURGED, QUEUED, TIMED, UNUSED,
    append, key_at, take_out, variants_unlike,
)

cdef enum:
    MAX_PURGED_KEYS = 50000
    BASE_TEXT_BYTES = 16777216
    TEXT_BYTES_A_KEY = 256
    STEPS_FOR_ROOM = 64
    KEPT_RINGING = 262144


@cython.final
@cython.no_gc
cdef class PurgeStore:
    def __cinit__(self):
        self.index = KeyIndex(sizeof(PurgeKey))
        self.timers = TimerWheel()
        self.origins = Origins()
        memset(self.lane_of_type, 0xFF, sizeof(self.lane_of_type))

    def __dealloc__(self):
        if self.index is not None:
            for number in range(self.index.entry_end):
                free(key_at(self.index, number).text)
        free(self.lanes)
        free(self.ringing)

    def add_lane(self, bint fills_space=False):
        cdef uint32_t lane = 0
        while lane < self.lane_count and (self.lanes[lane].exists or self.lanes[lane].keys):
            lane += 1
        if lane == NO_LANE:
            raise OverflowError("too many content types have come and gone; restart ttld")
        if lane == self.lane_count:
            self.lanes = <Lane*>resized(self.lanes, (lane + 1) * sizeof(Lane))
            self.lane_count += 1
        memset(&self.lanes[lane], 0, sizeof(Lane))
        self.lanes[lane].exists, self.lanes[lane].fills_space = True, fills_space
        return lane

    def remove_lane(self, uint32_t lane):
        cdef Lane* removed = self.lane(lane)
        removed.exists = removed.is_open = False
        for position in range(MAX_TYPES):
            if self.lane_of_type[position] == lane:
                self.lane_of_type[position] = NO_LANE
        self.sweep_cursor = self.index.entry_end

    def configure(self, lanes, max_keys, uint32_t max_queue):
        cdef Py_ssize_t position
        if len(lanes) > MAX_TYPES:
            raise ValueError(f"at most {MAX_TYPES} content types")
        memset(self.lane_of_type, 0xFF, sizeof(self.lane_of_type))
        self.max_queue = max_queue
        self.max_text_bytes = BASE_TEXT_BYTES + <int64_t>TEXT_BYTES_A_KEY * max_queue
        for position, lane in enumerate(lanes):
            if lane is not None:
                self.lane(lane).max_live_keys = max_keys[position]
                self.lane_of_type[position] = lane
                self.max_text_bytes += TEXT_BYTES_A_KEY * max_keys[position]
        _trim_queues(self)

    cdef Lane* lane(self, uint32_t lane) except NULL:
        if lane >= self.lane_count or not self.lanes[lane].exists:
            raise ValueError(f"there is no lane {lane}")
        return &self.lanes[lane]

    cdef uint32_t add(
        self, uint64_t key_hash, Text zone, Text text, uint16_t lane, uint16_t origin
    ) except? 0 nogil:
        """A new key, at no stage yet, or NO_ENTRY if it is past a limit."""
        cdef Py_ssize_t length = zone.length + text.length
        while self.purged.count and self.text_bytes + length > self.max_text_bytes:
            self.forget(self.purged.first)
        if self.lanes[lane].live_keys >= self.lanes[lane].max_live_keys:
            self.catch_up(STEPS_FOR_ROOM)
        if (
            text.length == 0
            or self.lanes[lane].live_keys >= self.lanes[lane].max_live_keys
            or self.text_bytes + length > self.max_text_bytes
        ):
            self.dropped_keys += 1
            return NO_ENTRY
        cdef char* copy = <char*>resized(NULL, length)
        memcpy(copy, zone.start, zone.length)
        memcpy(copy + zone.length, text.start, text.length)
        cdef uint32_t number = self.index.insert(key_hash)
        cdef PurgeKey* key = key_at(self.index, number)
        key.text, key.lane, key.origin, key.zone_length = copy, lane, origin, zone.length
        key.key_length = key.text_length = length
        self.text_bytes += length
        self.lanes[lane].keys += 1
        origin_at(self.origins, origin).keys += 1
        return number

    cdef int add_variant(self, PurgeKey* key, Text encoding) except -1 nogil:
        if (
            encoding.length <= MAX_ENCODING_BYTES
            and 0 <= variants_unlike(key, encoding) < MAX_VARIANTS
            and self.text_bytes + encoding.length < self.max_text_bytes
            and key.text_length + encoding.length < MAX_KEY_BYTES
        ):
            key.text = <char*>resized(key.text, key.text_length + 1 + encoding.length)
            key.text[key.text_length] = <char>encoding.length
            memcpy(key.text + key.text_length + 1, encoding.start, encoding.length)
            key.text_length += 1 + encoding.length
            self.text_bytes += 1 + encoding.length
        return 0

    cdef void clear_variants(self, PurgeKey* key) noexcept nogil:
        self.text_bytes -= key.text_length - key.key_length
        key.text_length = key.key_length

    cdef int start_timer(self, uint32_t number, int64_t due_us) except -1 nogil:
        cdef PurgeKey* key = key_at(self.index, number)
        self.move(number, TIMED)
        key.time_us = due_us
        return schedule(self.timers, number, due_us, &key.bucket)

    cdef void move(self, uint32_t number, uint8_t stage) noexcept nogil:
        """To another stage. That can push this key or another past a limit, and so forget it."""
        cdef PurgeKey* key = key_at(self.index, number)
        if key.stage == stage and (stage == TIMED or stage == HELD):
            return
        _leave_stage(self, number)
        key.stage = stage
        if stage == TIMED or stage == HELD:
            self.lanes[key.lane].live_keys += 1
        elif stage == QUEUED or stage == PARKED:
            append(_list_of(self, key), self.index, number)
            origin_at(self.origins, key.origin).due_keys += 1
            self.queued_keys += 1
            self.parked_keys += stage == PARKED
            _trim_queues(self)
        elif stage == PURGED:
            append(&self.purged, self.index, number)
            if self.purged.count > MAX_PURGED_KEYS:
                self.forget(self.purged.first)

    cdef void drop(self, uint32_t number) noexcept nogil:
        self.dropped_keys += self.lanes[key_at(self.index, number).lane].exists
        self.forget(number)

    cdef void forget(self, uint32_t number) noexcept nogil:
        cdef PurgeKey* key = key_at(self.index, number)
        _leave_stage(self, number)
        self.lanes[key.lane].keys -= 1
        origin_at(self.origins, key.origin).keys -= 1
        self.text_bytes -= key.text_length
        free(key.text)
        self.index.remove(number)

    cdef int catch_up(self, size_t steps) except -1 nogil:
        """Queue keys whose TTL is over. After a silence that can be millions, so it is bounded."""
        cdef size_t step
        cdef PurgeKey* key
        if self.ringing_first == self.ringing_end:
            self.timers.turn(self.time_us, _drain, <void*>self)
        for step in range(min(steps, self.ringing_end - self.ringing_first)):
            if self.ringing_first + 8 < self.ringing_end:
                prefetch(key_at(self.index, self.ringing[self.ringing_first + 8].entry))
            self.ringing_first += 1
            _answer_timer(self, self.ringing[self.ringing_first - 1])
        if self.ringing_first == self.ringing_end:
            self.ringing_first = self.ringing_end = 0
            if self.ringing_capacity > KEPT_RINGING:
                free(self.ringing)
                self.ringing, self.ringing_capacity = NULL, 0
        for step in range(min(steps, <size_t>self.sweep_cursor)):
            self.sweep_cursor -= 1
            key = key_at(self.index, self.sweep_cursor)
            if key.stage != UNUSED and not self.lanes[key.lane].exists:
                self.forget(self.sweep_cursor)
        return 0


cdef int _drain(void* owner, const Timer* timers, uint32_t count) except -1 nogil:
    return _note_ringing(<PurgeStore>owner, timers, count)


cdef inline int _note_ringing(PurgeStore self, const Timer* timers, uint32_t count) except -1 nogil:
    cdef uint32_t position
    if self.ringing_end + count > self.ringing_capacity:
        self.ringing = <Timer*>resized(self.ringing, 2 * (self.ringing_end + count) * sizeof(Timer))
        self.ringing_capacity = 2 * (self.ringing_end + count)
    for position in range(count):
        self.ringing[self.ringing_end + position] = timers[position]
    self.ringing_end += count
    return 0


cdef inline int _answer_timer(PurgeStore self, Timer ringing) except -1 nogil:
    cdef PurgeKey* key = key_at(self.index, ringing.entry)
    if key.bucket != ringing.bucket:
        return 0
    key.bucket = NO_BUCKET
    if key.stage == TIMED and key.time_us > self.time_us:
        schedule(self.timers, ringing.entry, key.time_us, &key.bucket)
    elif key.stage == TIMED:
        self.move(ringing.entry, QUEUED)
    return 0


cdef inline KeyList* _list_of(PurgeStore self, const PurgeKey* key) noexcept nogil:
    if key.stage == PARKED:
        return &origin_at(self.origins, key.origin).parked
    return &self.lanes[key.lane].queue


cdef inline void _trim_queues(PurgeStore self) noexcept nogil:
    """Drop the oldest of the longest queue, so that one that is paused cannot crowd out the rest.

    Finding it takes a look at every lane and origin, so a large limit drops a thousandth at once.
    """
    cdef KeyList* longest
    cdef uint32_t number
    while self.queued_keys > self.max_queue:
        longest = &self.lanes[0].queue
        for number in range(self.lane_count):
            if self.lanes[number].queue.count > longest.count:
                longest = &self.lanes[number].queue
        for number in range(self.origins.index.entry_end):
            if origin_at(self.origins, number).parked.count > longest.count:
                longest = &origin_at(self.origins, number).parked
        while longest.count and self.queued_keys > self.max_queue - self.max_queue // 1000:
            self.drop(longest.first)


cdef inline void _leave_stage(PurgeStore self, uint32_t number) noexcept nogil:
    cdef PurgeKey* key = key_at(self.index, number)
    if key.stage == TIMED or key.stage == HELD:
        self.lanes[key.lane].live_keys -= 1
    elif key.stage == QUEUED or key.stage == PARKED:
        take_out(_list_of(self, key), self.index, number)
        origin_at(self.origins, key.origin).due_keys -= 1
        self.queued_keys -= 1
        self.parked_keys -= key.stage == PARKED
    elif key.stage == PURGED:
        take_out(&self.purged, self.index, number)
    key.stage = UNUSED
