# What a format hands on: the text of each field that a line holds, not yet interpreted.

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t

from ttld.base.batch cimport Text
from ttld.logs.spans cimport Cursor, span

cdef enum:
    MAX_LINE = 65536

# In the order of `names.FIELDS` and `names.MARKS`.
cdef enum Field:
    TIME, DATE, KEY, URL, REQUEST, PATH, OBJECT_ID, HOST, QUERY
    SIZE, BYTES, METHOD, STATUS, CACHE, MIME, RANGE, VARY, ENCODING
    DURATION, ZONE, WAS_STORED, FRESH, CONTROL, GZIP_RATIO
    FIELD_COUNT

cdef enum Mark:
    OPENING = FIELD_COUNT
    CLOSING, MESSAGE, SIGNATURE, FOREIGN, WRAPPER, IGNORED

cdef enum:
    KEY_FIELDS = 1 << KEY | 1 << URL | 1 << REQUEST | 1 << PATH | 1 << OBJECT_ID

# After ACCEPTED, in the order of `reasons.SKIP_REASONS` and `reasons.REJECT_REASONS`.
cdef enum LineResult:
    ACCEPTED
    SKIP_STATUS, SKIP_METHOD, SKIP_BYPASS, SKIP_NO_TYPE, SKIP_HEADER, SKIP_MESSAGE
    UNKNOWN_FORMAT, MALFORMED, TRUNCATED, TOO_LONG, TOO_DEEP, NO_KEY, NO_TIME
    BAD_TIME, FAR_FUTURE, BAD_SIZE, BAD_STATUS, AMBIGUOUS_DATE, AMBIGUOUS_NUMBER
    RESULT_COUNT

cdef enum DateOrder:
    ORDER_UNKNOWN, DAY_FIRST, MONTH_FIRST

cdef enum DecimalMark:
    MARK_UNKNOWN, POINT, COMMA, PLAIN_NUMBERS

cdef struct Notation:
    int unit_digits  # 0 for seconds to 9 for nanoseconds; -1 goes by magnitude
    DateOrder date_order
    DecimalMark decimal_mark

cdef struct Fields:
    uint32_t present
    char* scratch  # room for unescaped values: MAX_LINE bytes for each line
    Text values[<int>FIELD_COUNT]


cdef class Scanner:
    cdef readonly str name
    cdef readonly Py_ssize_t record_bytes
    cdef Notation notation

    cdef LineResult scan(self, Cursor at, Cursor end, Fields* fields) noexcept nogil


cdef struct NameSlot:
    uint64_t name_hash
    int32_t value


@cython.final
cdef class NameTable:
    cdef NameSlot* slots
    cdef int shift


cdef char* unescape(Cursor at, Cursor end, char* out) noexcept nogil
cdef void unescape_fields(Fields* fields) noexcept nogil


cdef inline bint has(const Fields* fields, int field) noexcept nogil:
    return fields.present >> field & 1


cdef inline void set_field(Fields* fields, int field, Cursor start, Cursor end) noexcept nogil:
    """Keep a value, unless it is empty or `-`."""
    if end - start > 1 or (end > start and start[0] != c'-'):
        fields.values[field] = span(start, end)
        fields.present |= 1U << field


cdef inline NameSlot* slot_for(NameTable table, uint64_t name_hash) noexcept nogil:
    cdef NameSlot* slot = table.slots + (name_hash * 0x9E3779B97F4A7C15ULL >> table.shift)
    while slot.name_hash != name_hash and slot.value >= 0:
        slot += 1
    return slot


cdef inline int look_up(NameTable table, uint64_t name_hash) noexcept nogil:
    """The name's value, or -1."""
    return slot_for(table, name_hash).value


cdef inline void set_sent_bytes(Fields* fields, Cursor start, Cursor end) noexcept nogil:
    """In Common Log Format `-` says that no bytes were sent, not that their number is unknown."""
    if end - start == 1 and start[0] == c'-':
        fields.values[<int>BYTES] = Text(b"0", 1)
        fields.present |= 1U << BYTES
    else:
        set_field(fields, BYTES, start, end)
