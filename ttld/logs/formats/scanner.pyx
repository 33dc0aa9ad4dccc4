"""What all formats share: their base class, a table of names, and undoing escapes."""

cimport cython
from libc.stdlib cimport free

from ttld.logs.spans cimport end_of, find, hash_name, is_digit, starts_with
from ttld.base.memory cimport resized

from ttld.logs.fields.names import field_number, named_fields

_UNIT_DIGITS = {"auto": -1, "s": 0, "ms": 3, "us": 6, "ns": 9}
_DATE_ORDERS = {"auto": ORDER_UNKNOWN, "dmy": DAY_FIRST, "mdy": MONTH_FIRST}


def _mask(fields):
    return sum([1 << field_number(field) for field in fields])


cdef class Scanner:
    """Finds the fields in lines of one format. Each stream has scanners of its own."""

    def __init__(self, str name, syntax):
        self.sources = {}
        chosen = named_fields(syntax.fields)
        self.chosen_fields = _mask(chosen)
        self.wanted_fields = ~<uint32_t>_mask(syntax.fields.keys() - chosen)
        self.name = name
        self.notation.unit_digits = _UNIT_DIGITS[syntax.time_unit]
        self.notation.date_order = _DATE_ORDERS[syntax.date_order]
        self.notation.decimal_mark = COMMA if syntax.decimal == "comma" else PLAIN_NUMBERS

    def report_to(self, notes):
        """`notes` is told which names the log has, and of anything that is unclear."""
        self.notes = notes

    cdef int scan(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        """ACCEPTED, UNKNOWN_FORMAT for a line of another format, or what is wrong with it."""
        return UNKNOWN_FORMAT


@cython.final
cdef class NameTable:
    """Numbers by name, whatever the name's case and punctuation. Of equal names the last counts."""

    def __cinit__(self, dict values):
        cdef int bits = (4 * len(values) + 1).bit_length()
        # Probes run on past the last home slot instead of wrapping round.
        cdef Py_ssize_t position, slot_count = (1 << bits) + len(values) + 1
        cdef uint64_t name_hash
        cdef bytes encoded
        self.shift = 64 - bits
        self.slots = <NameSlot*>resized(NULL, slot_count * sizeof(NameSlot))
        for position in range(slot_count):
            self.slots[position] = NameSlot(0, -1)
        for name, value in values.items():
            encoded = name.encode(errors="surrogateescape")
            name_hash = hash_name(0, encoded, <Cursor>encoded + len(encoded))
            slot_for(self, name_hash)[0] = NameSlot(name_hash, value)

    def __dealloc__(self):
        free(self.slots)


cdef int _read_hex(Cursor at, Cursor end, int digits) noexcept nogil:
    cdef int value = 0, position
    if end - at < digits:
        return -1
    for position in range(digits):
        if is_digit(at[position]):
            value = 16 * value + at[position] - 48
        elif c'a' <= (at[position] | 32) <= c'f':
            value = 16 * value + (at[position] | 32) - 87
        else:
            return -1
    return value


cdef char* _write_utf8(int code, char* out) noexcept nogil:
    cdef int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000), position
    out[0] = <char>((0xFF80 >> following if following else 0) | code >> 6 * following)
    for position in range(1, following + 1):
        out[position] = <char>(0x80 | code >> 6 * (following - position) & 0x3F)
    return out + following + 1


cdef char _escaped_byte(char letter) noexcept nogil:
    if letter in b'"\\/':
        return letter
    return (
        c'\t' if letter == c't' else c'\n' if letter == c'n' else c'\r' if letter == c'r'
        else c'\b' if letter == c'b' else c'\f' if letter == c'f' else 0
    )


cdef char* unescape(Cursor at, Cursor end, char* out) noexcept nogil:
    """Undo the backslash escapes of nginx, Apache, Varnish and JSON. The text never grows."""
    cdef int code, low
    while at < end:
        if at[0] == c'\\' and end - at > 1:
            code = _read_hex(at + 2, end, 4) if at[1] == c'u' else -1
            if code >= 0:
                at += 6
                low = _read_hex(at + 2, end, 4) if starts_with(at, end, b"\\u") else -1
                if code >> 10 == 0x36 and low >> 10 == 0x37:
                    code = 0x10000 + ((code & 0x3FF) << 10 | low & 0x3FF)
                    at += 6
                out = _write_utf8(code, out)
                continue
            code = _read_hex(at + 2, end, 2) if at[1] == c'x' else -1
            if code >= 0 or _escaped_byte(at[1]):
                out[0] = <char>code if code >= 0 else _escaped_byte(at[1])
                at += 4 if code >= 0 else 2
                out += 1
                continue
        out[0] = at[0]
        at += 1
        out += 1
    return out


cdef void unescape_fields(Fields* fields) noexcept nogil:
    """A query can overlap the URL that it came from. What then finds no room stays escaped."""
    cdef char* out = fields.scratch
    cdef Text value
    cdef int field
    for field in range(<int>FIELD_COUNT):
        if has(fields, field):
            value = fields.values[field]
            if value.length > fields.scratch + <int>MAX_LINE - out:
                continue
            if find(value.start, end_of(value), c'\\') < end_of(value):
                fields.values[field].start = out
                out = unescape(value.start, end_of(value), out)
                fields.values[field].length = out - fields.values[field].start
