"""Hands out the due keys that may be purged now, and takes back what became of them."""

cimport cython
from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t

from ttld.base.batch cimport MICROSECONDS
from ttld.base.containers.key_index cimport NO_ENTRY, find_entry
from ttld.enforce.origins cimport (
    BACKLOG, BACKLOG_BY_FILLS, BY_FILLS, FREE, Origins, Payment, origin_at,
)
from ttld.enforce.purge_key cimport PARKED, PURGED, QUEUED, SENT, PurgeKey, encodings_of, key_at
from ttld.enforce.purge_store cimport Lane, PurgeStore

cdef enum:
    MAX_FAILURES = 8
    STEPS_A_CALL = 8192     # about a millisecond


@cython.final
cdef class PurgeSchedule:
    cdef PurgeStore store
    cdef Origins origins
    cdef uint32_t next_lane
    cdef list unpurged
    cdef readonly bint has_purged
    cdef readonly uint64_t absent_in_a_row

    def __cinit__(self, PurgeStore store not None):
        self.store, self.origins, self.unpurged = store, store.origins, []

    def open(self, uint32_t lane, bint after_pause=False):
        self.store.lane(lane).is_open = True
        if after_pause:
            self.store.lanes[lane].opened_us = self.store.time_us

    def shut(self, uint32_t lane):
        self.store.lane(lane).is_open = False

    def note_gap(self, uint32_t lane, int64_t end_us):
        self.store.lane(lane).blind_until_us = end_us

    def note_endpoint_is_back(self):
        for lane in range(self.store.lane_count):
            if self.store.lanes[lane].fills_space:
                self.store.lanes[lane].opened_us = self.store.time_us

    @property
    def has_work(self):
        if self.origins.first_ready or self.store.ringing_end or self.store.sweep_cursor:
            return True
        for lane in range(self.store.lane_count):
            if self.store.lanes[lane].is_open and self.store.lanes[lane].queue.count:
                return True
        return False

    def take(self, Py_ssize_t count):
        cdef Lane* lane
        cdef uint32_t empty_lanes = 0, steps = STEPS_A_CALL
        cdef uint16_t origin
        cdef list taken = []
        self.store.catch_up(STEPS_A_CALL)
        # One key from each lane in turn, so that a long queue does not delay the others.
        while len(taken) < count and steps and empty_lanes < self.store.lane_count:
            self.next_lane = (self.next_lane + 1) % self.store.lane_count
            lane = &self.store.lanes[self.next_lane]
            empty_lanes += 1
            if lane.is_open and lane.queue.count:
                empty_lanes, steps = 0, steps - 1
                _offer(self, lane.queue.first, taken)
        while len(taken) < count and steps and self.origins.first_ready:
            origin, steps = self.origins.pop_ready(), steps - 1
            if origin_at(self.origins, origin).parked.count and _offer(
                self, origin_at(self.origins, origin).parked.first, taken
            ):
                self.origins.mark_ready(origin)
        return taken

    def confirm(self, uint64_t key_hash, int64_t done_us, bint was_absent=False):
        cdef uint32_t number = find_entry(self.store.index, key_hash)
        cdef PurgeKey* key = key_at(self.store.index, number)
        if key.stage == SENT:
            if was_absent:
                self.origins.refund(key.origin, 1)
            self.has_purged |= not was_absent
            self.absent_in_a_row = self.absent_in_a_row + 1 if was_absent else 0
            key.time_us = done_us
            self.store.move(number, PURGED)

    def retry(self, uint64_t key_hash, bint is_to_blame):
        cdef uint32_t number = find_entry(self.store.index, key_hash)
        cdef PurgeKey* key = key_at(self.store.index, number)
        if key.stage == SENT:
            key.failures += is_to_blame
            if key.failures < MAX_FAILURES:
                self.origins.refund(key.origin, 1)
                self.store.move(number, QUEUED)
            else:
                self.drop(key_hash)

    def drop(self, uint64_t key_hash):
        cdef uint32_t number = find_entry(self.store.index, key_hash)
        cdef PurgeKey* key = key_at(self.store.index, number)
        if key.stage == SENT:
            self.origins.refund(key.origin, 1)
            if self.store.lanes[key.lane].fills_space:
                self.unpurged.append(key_hash)
            self.store.drop(number)

    def take_unpurged(self):
        unpurged, self.unpurged = self.unpurged, []
        return unpurged


cdef bint _offer(PurgeSchedule self, uint32_t number, list taken) except -1:
    """Move a due key on, to `taken` if it may be purged. Returns False if it has to be parked."""
    cdef PurgeKey* key = key_at(self.store.index, number)
    cdef Lane* lane = &self.store.lanes[key.lane]
    # It may have been requested while the log was away, so its TTL runs from the log's return.
    cdef int64_t safe_us = lane.blind_until_us + <int64_t>(<double>key.ttl_seconds * MICROSECONDS)
    if not lane.exists:
        self.store.forget(number)
    elif not lane.is_open:
        self.store.move(number, QUEUED)
    elif lane.blind_until_us and safe_us > self.store.time_us:
        self.store.start_timer(number, safe_us)
    elif self.origins.pay(key.origin, _payment_for(key, lane)):
        zone, text = key.text[:key.zone_length], key.text[key.zone_length:key.key_length]
        taken.append((key.key_hash, text, encodings_of(key), zone))
        self.store.move(number, SENT)
    else:
        if key.stage != PARKED:
            self.store.move(number, PARKED)
        return False
    return True


cdef inline Payment _payment_for(const PurgeKey* key, const Lane* lane) noexcept nogil:
    cdef bint is_backlog = key.time_us < lane.opened_us
    if lane.fills_space:
        return BACKLOG if is_backlog or key.stage == PARKED else FREE
    return BACKLOG_BY_FILLS if is_backlog else BY_FILLS
