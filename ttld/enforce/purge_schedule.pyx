"""Which keys to purge, and when. It follows the expiry that the controller gave each request.

A key is TIMED while its TTL runs, QUEUED once that is over, SENT while the proxy is asked, and
then PURGED. A request at any stage makes it TIMED again. The controller keeps only hashes, so
that observing stays small; the text of keys lives here alone.
"""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from ttld.base.batch cimport MICROSECONDS, PROXY_HIT, PROXY_MISS, PROXY_NOT_LOGGED, Batch, Request, Text
from ttld.base.containers.key_index cimport NO_ENTRY, find_entry
from ttld.enforce.purge_key cimport (
    BY_ENCODING, BY_OTHER_HEADER, MAX_ENCODING_BYTES, MAX_KEY_BYTES, MAX_VARIANTS, PURGED, QUEUED,
    SENT, TIMED, UNUSED, PurgeKey, append, encodings_of, key_at, read_vary, take_out,
    variants_unlike,
)
from ttld.enforce.purge_records cimport Record, read_record, write_record
from ttld.enforce.missed_purges cimport FATAL_BAD_RUNS, judge_line
from ttld.base.containers.timer_wheel cimport NO_BUCKET, schedule
from ttld.base.memory cimport resized

cdef enum:
    MAX_FAILURES = 8
    MAX_PURGED_KEYS = 50000
    BASE_TEXT_BYTES = 16777216
    TEXT_BYTES_A_KEY = 256


@cython.final
@cython.no_gc
cdef class PurgeSchedule:
    def __cinit__(self):
        self.index = KeyIndex(sizeof(PurgeKey))
        self.timers = TimerWheel()
        memset(self.lane_of_type, 0xFF, sizeof(self.lane_of_type))

    def __dealloc__(self):
        if self.index is not None:
            for number in range(self.index.entry_end):
                free(key_at(self.index, number).text)
        free(self.lanes)

    def add_lane(self):
        cdef uint32_t lane = 0
        while lane < self.lane_count and (self.lanes[lane].exists or self.lanes[lane].keys):
            lane += 1
        if lane == NO_LANE:
            raise OverflowError("too many content types have come and gone; restart ttld")
        if lane == self.lane_count:
            self.lanes = <Lane*>resized(self.lanes, (lane + 1) * sizeof(Lane))
            self.lane_count += 1
        memset(&self.lanes[lane], 0, sizeof(Lane))
        self.lanes[lane].exists = True
        return lane

    def remove_lane(self, uint32_t lane):
        cdef Lane* removed = _lane(self, lane)
        removed.exists = removed.is_open = False
        for position in range(MAX_TYPES):
            if self.lane_of_type[position] == lane:
                self.lane_of_type[position] = NO_LANE
        # Its timed keys go as they fall due.
        while removed.queue.count:
            _forget(self, removed.queue.first)

    def configure(self, lanes, max_keys, uint32_t max_queue):
        cdef Py_ssize_t position
        if len(lanes) > MAX_TYPES:
            raise ValueError(f"at most {MAX_TYPES} content types")
        memset(self.lane_of_type, 0xFF, sizeof(self.lane_of_type))
        self.max_queue = max_queue
        self.max_text_bytes = BASE_TEXT_BYTES + <int64_t>TEXT_BYTES_A_KEY * max_queue
        for position, lane in enumerate(lanes):
            if lane is not None:
                _lane(self, lane).max_timed_keys = max_keys[position]
                self.lane_of_type[position] = lane
                self.max_text_bytes += TEXT_BYTES_A_KEY * max_keys[position]
        while self.queued_keys > max_queue:
            _drop_oldest(self)

    def set_open(self, uint32_t lane, bint is_open):
        _lane(self, lane).is_open = is_open
        if not is_open:
            self.lanes[lane].missed = MissedPurges(self.time_us, 0, 0, 0)

    def purges_miss(self, uint32_t lane):
        return _lane(self, lane).missed.bad_runs >= FATAL_BAD_RUNS

    @property
    def has_due_keys(self):
        for lane in range(self.lane_count):
            if self.lanes[lane].is_open and self.lanes[lane].queue.count:
                return True
        return False

    def observe(self, Batch batch not None):
        cdef Py_ssize_t position
        cdef Request* request
        cdef int64_t longest_pause_us = 0
        for position in range(batch.count):
            request = &batch.requests[position]
            if self.time_us:
                longest_pause_us = max(longest_pause_us, request.time_us - self.time_us)
            self.time_us = max(self.time_us, request.time_us)
            _note_request(self, request, batch.text + request.text_offset)
        self.timers.turn(self.time_us, _drain, <void*>self)
        return longest_pause_us / <double>MICROSECONDS

    def take(self, Py_ssize_t count):
        cdef Lane* lane
        cdef PurgeKey* key
        cdef uint32_t number, empty_lanes = 0
        taken = []
        # One key from each lane in turn, so that a long queue does not delay the others.
        while len(taken) < count and empty_lanes < self.lane_count:
            self.next_lane = (self.next_lane + 1) % self.lane_count
            lane = &self.lanes[self.next_lane]
            if not (lane.is_open and lane.queue.count):
                empty_lanes += 1
                continue
            empty_lanes = 0
            number = lane.queue.first
            key = key_at(self.index, number)
            taken.append((key.key_hash, key.text[:key.key_length], encodings_of(key)))
            _leave_stage(self, number)
            key.stage = SENT
        return taken

    def confirm(self, uint64_t key_hash, int64_t done_us):
        cdef uint32_t number = find_entry(self.index, key_hash)
        cdef PurgeKey* key = key_at(self.index, number)
        if key.stage == SENT:
            key.stage, key.time_us = PURGED, done_us
            append(&self.purged, self.index, number)
            if self.purged.count > MAX_PURGED_KEYS:
                _forget(self, self.purged.first)

    def retry(self, uint64_t key_hash, bint is_to_blame):
        cdef uint32_t number = find_entry(self.index, key_hash)
        cdef PurgeKey* key = key_at(self.index, number)
        if key.stage == SENT:
            key.failures += is_to_blame
            if key.failures < MAX_FAILURES:
                _enqueue(self, number)
            else:
                _drop(self, number)

    def drop(self, uint64_t key_hash):
        cdef uint32_t number = find_entry(self.index, key_hash)
        if key_at(self.index, number).stage == SENT:
            _drop(self, number)

    def export_keys(self, uint32_t cursor, uint32_t count):
        cdef uint32_t number, stop = min(<uint64_t>cursor + count, self.index.entry_end)
        cdef PurgeKey* key
        cdef bytearray chunk = bytearray()
        for number in range(cursor, stop):
            key = key_at(self.index, number)
            if key.stage != UNUSED and key.stage != PURGED and self.lanes[key.lane].exists:
                write_record(chunk, key)
        return bytes(chunk), stop if stop < self.index.entry_end else None

    def import_keys(self, bytes chunk not None, lanes):
        cdef Record record
        cdef Text text
        cdef uint32_t number
        cdef Py_ssize_t offset = 0
        while offset < len(chunk):
            offset = read_record(chunk, offset, &record, &text)
            lane = lanes.get(record.lane)
            # A key that was purged and came back between two chunks is saved twice.
            if lane is None or find_entry(self.index, record.key_hash) != NO_ENTRY:
                continue
            number = _add(self, record.key_hash, text, _lane(self, lane) - self.lanes)
            if number != NO_ENTRY:
                key_at(self.index, number).key_length = record.key_length
                _start_timer(self, number, record.due_us)
        self.timers.turn(self.time_us, _drain, <void*>self)


cdef Lane* _lane(PurgeSchedule self, uint32_t lane) except NULL:
    if lane >= self.lane_count or not self.lanes[lane].exists:
        raise ValueError(f"there is no lane {lane}")
    return &self.lanes[lane]


cdef inline int _note_request(
    PurgeSchedule self, const Request* request, const char* text
) except -1 nogil:
    cdef uint16_t lane = NO_LANE
    cdef uint32_t number = find_entry(self.index, request.key_hash)
    cdef PurgeKey* key = key_at(self.index, number)
    cdef Text encoding = Text(text + request.key_length, request.encoding_length)
    cdef int varies = read_vary(Text(encoding.start + encoding.length, request.vary_length))
    cdef bint awaits_miss = key.awaits_miss or key.stage == SENT or key.stage == PURGED
    if request.content_type < MAX_TYPES:
        lane = self.lane_of_type[request.content_type]
    if request.proxy_status != PROXY_NOT_LOGGED and _was_purged(key, encoding, varies):
        self.hits_after_purge += judge_line(
            &self.lanes[key.lane].missed, key.time_us, request.time_us,
            request.proxy_status == PROXY_HIT,
        )
    if number != NO_ENTRY and (key.stage == PURGED or key.lane != lane):
        _forget(self, number)
        number = NO_ENTRY
    if lane == NO_LANE:
        return 0
    if number == NO_ENTRY:
        number = _add(self, request.key_hash, Text(text, request.key_length), lane)
        if number == NO_ENTRY:
            return 0
    key = key_at(self.index, number)
    key.awaits_miss = awaits_miss and request.proxy_status != PROXY_MISS
    if awaits_miss and not key.awaits_miss:
        # The first miss after a purge stores the first variant, and nginx needs that order.
        self.text_bytes -= key.text_length - key.key_length
        key.text_length = key.key_length
    if varies & BY_ENCODING:
        _add_variant(self, key, encoding)
    return _start_timer(self, number, request.expires_us)


cdef inline bint _was_purged(const PurgeKey* key, Text encoding, int varies) noexcept nogil:
    """Whether a request is for a variant that the key's last purge covered."""
    if key.stage != PURGED or varies & BY_OTHER_HEADER:
        return False
    return not varies or variants_unlike(key, encoding) < 0


cdef uint32_t _add(PurgeSchedule self, uint64_t key_hash, Text text, uint16_t lane) except? 0 nogil:
    """A new key, at no stage yet, or NO_ENTRY if it is past a limit."""
    while self.purged.count and self.text_bytes + text.length > self.max_text_bytes:
        _forget(self, self.purged.first)
    if self.lanes[lane].timed_keys >= self.lanes[lane].max_timed_keys:
        self.timers.turn(self.time_us, _drain, <void*>self)
    if (
        not 0 < text.length <= MAX_KEY_BYTES
        or self.lanes[lane].timed_keys >= self.lanes[lane].max_timed_keys
        or self.text_bytes + text.length > self.max_text_bytes
    ):
        self.dropped_keys += 1
        return NO_ENTRY
    cdef char* copy = <char*>memcpy(resized(NULL, text.length), text.start, text.length)
    cdef uint32_t number = self.index.insert(key_hash)
    cdef PurgeKey* key = key_at(self.index, number)
    key.text, key.lane = copy, lane
    key.key_length = key.text_length = text.length
    self.text_bytes += text.length
    self.lanes[lane].keys += 1
    return number


cdef inline int _add_variant(PurgeSchedule self, PurgeKey* key, Text encoding) except -1 nogil:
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


cdef inline int _start_timer(PurgeSchedule self, uint32_t number, int64_t due_us) except -1 nogil:
    cdef PurgeKey* key = key_at(self.index, number)
    _leave_stage(self, number)
    key.stage, key.time_us, key.failures = TIMED, due_us, 0
    self.lanes[key.lane].timed_keys += 1
    return schedule(self.timers, number, due_us, &key.bucket)


cdef int _drain(
    void* owner, uint16_t bucket, const uint32_t* numbers, uint32_t count
) except -1 nogil:
    return _queue_due_keys(<PurgeSchedule>owner, bucket, numbers, count)


cdef inline int _queue_due_keys(
    PurgeSchedule self, uint16_t bucket, const uint32_t* numbers, uint32_t count
) except -1 nogil:
    cdef uint32_t position
    cdef PurgeKey* key
    for position in range(count):
        key = key_at(self.index, numbers[position])
        if key.bucket == bucket:
            key.bucket = NO_BUCKET
            if key.time_us > self.time_us:
                schedule(self.timers, numbers[position], key.time_us, &key.bucket)
            else:
                _enqueue(self, numbers[position])
    return 0


cdef void _enqueue(PurgeSchedule self, uint32_t number) noexcept nogil:
    cdef PurgeKey* key = key_at(self.index, number)
    if not self.lanes[key.lane].exists:
        _forget(self, number)
        return
    _leave_stage(self, number)
    key.stage = QUEUED
    append(&self.lanes[key.lane].queue, self.index, number)
    self.queued_keys += 1
    if self.queued_keys > self.max_queue:
        _drop_oldest(self)


cdef void _drop_oldest(PurgeSchedule self) noexcept nogil:
    """From the longest queue, so that a type that is not purged yet cannot crowd out the rest."""
    cdef uint32_t lane, longest = 0
    for lane in range(self.lane_count):
        if self.lanes[lane].queue.count > self.lanes[longest].queue.count:
            longest = lane
    _drop(self, self.lanes[longest].queue.first)


cdef inline void _drop(PurgeSchedule self, uint32_t number) noexcept nogil:
    self.dropped_keys += 1
    _forget(self, number)


cdef void _forget(PurgeSchedule self, uint32_t number) noexcept nogil:
    cdef PurgeKey* key = key_at(self.index, number)
    _leave_stage(self, number)
    self.lanes[key.lane].keys -= 1
    self.text_bytes -= key.text_length
    free(key.text)
    self.index.remove(number)


cdef inline void _leave_stage(PurgeSchedule self, uint32_t number) noexcept nogil:
    cdef PurgeKey* key = key_at(self.index, number)
    if key.stage == TIMED:
        self.lanes[key.lane].timed_keys -= 1
    elif key.stage == QUEUED:
        take_out(&self.lanes[key.lane].queue, self.index, number)
        self.queued_keys -= 1
    elif key.stage == PURGED:
        take_out(&self.purged, self.index, number)
    key.stage = UNUSED
