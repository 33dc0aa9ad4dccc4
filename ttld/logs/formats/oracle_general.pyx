"""libCacheSim's oracleGeneral: records of 24 little-endian bytes.

    uint32 seconds, uint64 object id, uint32 size, int64 position of the next request

The numbers are handed on as text, so that an object has the same key as in a text trace.
"""

cimport cython
from libc.stdint cimport uint8_t, uint64_t

from ttld.logs.formats.scanner cimport *

RECORD_LAYOUT = "<IQIq"


cdef inline char* _set_number(
    Fields* fields, int field, Cursor source, int width, char* room_end
) noexcept nogil:
    cdef uint64_t value = 0
    cdef char* start = room_end
    cdef int position
    for position in range(width):
        value |= <uint64_t><uint8_t>source[position] << 8 * position
    while value or start == room_end:
        start -= 1
        start[0] = <char>(48 + value % 10)
        value //= 10
    set_field(fields, field, start, room_end)
    return start


@cython.final
cdef class OracleGeneralScanner(Scanner):
    def __cinit__(self):
        self.record_bytes = 24

    cdef int scan(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        cdef char* room_end = _set_number(fields, TIME, at, 4, fields.scratch + 64)
        room_end = _set_number(fields, OBJECT_ID, at + 4, 8, room_end)
        _set_number(fields, SIZE, at + 12, 4, room_end)
        return ACCEPTED
