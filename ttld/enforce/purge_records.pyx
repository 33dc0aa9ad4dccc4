"""The purge store's keys as they are saved. `purge_records.pyi` has the layout."""

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from ttld.base.batch cimport MICROSECONDS, Text
from ttld.base.containers.key_index cimport NO_ENTRY, find_entry
from ttld.enforce.origins cimport origin_at
from ttld.enforce.purge_key cimport (
    HELD, MAX_KEY_BYTES, PURGED, QUEUED, UNUSED, PurgeKey, key_at,
)
from ttld.enforce.purge_store cimport PurgeStore

LAYOUT = 2

cdef enum:
    FIRST_LAYOUT_BYTES = 22

cdef packed struct Record:
    uint64_t key_hash
    int64_t time_us
    uint16_t lane
    uint16_t key_length
    uint16_t text_length
    # Layout 1 ends here.
    uint8_t zone_length
    uint8_t is_held
    uint64_t origin_id
    float ttl_seconds
    float size_bytes


def export_keys(PurgeStore store not None, uint32_t cursor, uint32_t count):
    cdef uint32_t number, stop = min(<uint64_t>cursor + count, store.index.entry_end)
    cdef PurgeKey* key
    cdef Record record
    cdef bytearray chunk = bytearray()
    for number in range(cursor, stop):
        key = key_at(store.index, number)
        if key.stage != UNUSED and key.stage != PURGED and store.lanes[key.lane].exists:
            record = Record(
                key.key_hash, key.time_us, key.lane, key.key_length, key.text_length,
                key.zone_length, key.stage == HELD, origin_at(store.origins, key.origin).id,
                key.ttl_seconds, key.size_bytes,
            )
            chunk += (<char*>&record)[:sizeof(Record)]
            chunk += key.text[:key.text_length]
    return bytes(chunk), stop if stop < store.index.entry_end else None


def import_keys(PurgeStore store not None, bytes chunk not None, lanes, int layout=LAYOUT):
    cdef Record record
    cdef Py_ssize_t offset = 0, head_bytes = FIRST_LAYOUT_BYTES if layout == 1 else sizeof(Record)
    while offset < len(chunk):
        _read_record(chunk, offset, head_bytes, &record)
        if layout == 1:
            record.ttl_seconds = max(record.time_us - store.time_us, 0) / <double>MICROSECONDS
        lane = lanes.get(record.lane)
        # A key that was purged and came back between two chunks is saved twice.
        if lane is not None and find_entry(store.index, record.key_hash) == NO_ENTRY:
            _restore(store, &record, <const char*>chunk + offset + head_bytes, lane)
        offset += head_bytes + record.text_length


cdef int _read_record(
    bytes chunk, Py_ssize_t offset, Py_ssize_t head_bytes, Record* record
) except -1:
    cdef Py_ssize_t text_offset = offset + head_bytes
    memset(record, 0, sizeof(Record))
    if text_offset <= len(chunk):
        memcpy(record, <const char*>chunk + offset, head_bytes)
    if text_offset + record.text_length > len(chunk):
        raise ValueError("the saved purge keys are cut short")
    cdef Py_ssize_t position = record.key_length
    while position < record.text_length:
        position += 1 + <uint8_t>(<const char*>chunk)[text_offset + position]
    if not (
        position == record.text_length
        and 0 < <int>record.key_length - record.zone_length <= MAX_KEY_BYTES
        and record.time_us >= 0
        and 0 <= record.ttl_seconds < 1e12
        and 0 <= record.size_bytes < 1e18
    ):
        raise ValueError("a saved purge key has an impossible length or time")
    return 0


cdef int _restore(
    PurgeStore store, const Record* record, const char* text, uint32_t lane
) except -1:
    if not store.lane(lane).fills_space and record.is_held:
        return 0
    cdef uint32_t number = store.add(
        record.key_hash,
        Text(text, record.zone_length),
        Text(text + record.zone_length, record.text_length - record.zone_length),
        lane,
        store.origins.number_by_id(record.origin_id),
    )
    if number == NO_ENTRY:
        return 0
    cdef PurgeKey* key = key_at(store.index, number)
    key.key_length, key.time_us = record.key_length, record.time_us
    key.ttl_seconds, key.size_bytes = record.ttl_seconds, record.size_bytes
    if record.is_held:
        store.move(number, HELD)
    elif record.time_us <= store.time_us:
        store.move(number, QUEUED)
    else:
        store.start_timer(number, record.time_us)
    return 0
