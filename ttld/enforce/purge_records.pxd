# A key of the purge schedule as it is saved. `purge_schedule.pyi` has the layout.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

from ttld.base.batch cimport Text
from ttld.enforce.purge_key cimport MAX_KEY_BYTES, PurgeKey

cdef packed struct Record:
    uint64_t key_hash
    int64_t due_us
    uint16_t lane
    uint16_t key_length
    uint16_t text_length


cdef inline int write_record(bytearray chunk, const PurgeKey* key) except -1:
    cdef Record record = Record(
        key.key_hash, key.time_us, key.lane, key.key_length, key.text_length
    )
    chunk += (<char*>&record)[:sizeof(Record)]
    chunk += key.text[:key.text_length]
    return 0


cdef inline Py_ssize_t read_record(
    bytes chunk, Py_ssize_t offset, Record* record, Text* text
) except -1:
    """Check the record at `offset`, fill in `record` and `text`, and return where it ends."""
    cdef Py_ssize_t text_offset = offset + sizeof(Record), position
    if text_offset <= len(chunk):
        memcpy(record, <const char*>chunk + offset, sizeof(Record))
    if text_offset > len(chunk) or text_offset + record.text_length > len(chunk):
        raise ValueError("the saved purge keys are cut short")
    text[0] = Text(<const char*>chunk + text_offset, record.text_length)
    position = record.key_length
    while position < text.length:
        position += 1 + <uint8_t>text.start[position]
    if position != text.length or not 0 < record.key_length <= MAX_KEY_BYTES or record.due_us < 0:
        raise ValueError("a saved purge key has an impossible length or time")
    return text_offset + text.length
