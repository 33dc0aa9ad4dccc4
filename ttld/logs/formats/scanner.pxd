# What a format hands on: the text of each field that a line holds, not yet interpreted.

cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport int32_t, uint32_t, uint64_t

from ttld.base.batch cimport Text
from ttld.logs.spans cimport Cursor, span

cdef enum:
    MAX_LINE = 65536
    MAX_TEXTS = 8

# In the order of `names.FIELDS` and `names.OTHER_ROLES`.
cdef enum Field:
    TIME, DATE, KEY, URL, REQUEST, PATH, OBJECT_ID, HOST, QUERY
    SIZE, BYTES, METHOD, STATUS, CACHE, MIME, RANGE, VARY, ENCODING
    DURATION, ZONE, WAS_STORED, FRESH, CONTROL, GZIP_RATIO, SLICE, PACKED
    FIELD_COUNT

cdef enum OtherRole:
    OPENING = FIELD_COUNT  # `ttld:1`
    CLOSING        # `end:1`
    IGNORED
    DIGITS         # not read, but a line of this layout has a number here
    SIZE_OR_BYTES  # a bare `size`: a web server means the bytes sent, and a trace the object's
    CACHEABLE      # Akamai's: 0 means that the cache was passed by
    LOOKED_UP      # Google's: true with no `cacheHit` is a miss
    VALIDATED      # Google's: true means that the origin was asked
    TEXT           # a shipper may have put a whole access line here
    UNKNOWN        # only its value can tell
    ROLE_COUNT

cdef enum:
    TARGET_FIELDS = 1 << URL | 1 << REQUEST | 1 << PATH
    KEY_FIELDS = 1 << KEY | TARGET_FIELDS | 1 << OBJECT_ID
    TIME_FIELDS = 1 << TIME | 1 << DATE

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

cdef struct NamedText:
    Text value
    PyObject* name

cdef struct Fields:
    uint32_t present
    uint32_t named   # the fields that have an entry in `names`
    uint32_t vague   # the fields that were read under a name with other uses, or a guessed one
    int text_count
    char* scratch    # room for unescaped values: MAX_LINE bytes for each line
    Text values[<int>FIELD_COUNT]
    PyObject* names[<int>FIELD_COUNT]  # where each value stood: a str that its scanner holds
    NamedText texts[<int>MAX_TEXTS]    # values that may each hold a whole access line


cdef class Scanner:
    cdef public str name
    cdef readonly Py_ssize_t record_bytes
    cdef readonly dict sources     # where a field stands, if that is the same on every line
    cdef public bint only_wraps    # its lines count only for the access lines inside them
    cdef object notes
    cdef Notation notation
    cdef uint32_t chosen_fields    # those that the operator has named
    cdef uint32_t wanted_fields    # all but those that the operator has switched off
    cdef uint32_t noted_fields     # those whose source `notes` has been told
    cdef bint escapes_texts

    cdef int scan(self, Cursor at, Cursor end, Fields* fields) except -1 nogil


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


cdef inline void clear_fields(Fields* fields) noexcept nogil:
    fields.present = fields.named = fields.vague = fields.text_count = 0


cdef inline void drop_field(Fields* fields, int field) noexcept nogil:
    fields.present &= ~(1U << field)


cdef inline void set_named(Fields* fields, int field, Text value, PyObject* name) noexcept nogil:
    fields.values[field], fields.names[field] = value, name
    fields.present |= 1U << field
    fields.named |= 1U << field


cdef inline bint is_absent(Text value) noexcept nogil:
    return value.length == 0 or (value.length == 1 and value.start[0] == c'-')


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
