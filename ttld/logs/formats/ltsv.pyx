"""ttld's own line: tab-separated `label:value`."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport (
    find, hash_name, load, reversed_bytes, skip_name, starts_with, trailing_zeros,
)

from ttld.logs.fields.names import field_number, with_mapping

LABELS = """
    time key size bytes method status cache mime host path range vary encoding
    duration zone stored fresh control gzip
""".split()


cdef inline int _read_short_label(
    NameTable labels, Cursor at, Cursor end, Cursor* colon
) noexcept nogil:
    """The field of a known label of up to 7 lower-case letters, in one step. Otherwise -1."""
    if end - at < 8:
        return -1
    cdef uint64_t word = load(at, 8), others = word ^ 0x3A3A3A3A3A3A3A3AULL
    cdef uint64_t colons = (others - 0x0101010101010101ULL) & ~others & 0x8080808080808080ULL
    if colons == 0 or <char>word < c'a':
        return -1
    cdef int length = trailing_zeros(colons) >> 3
    colon[0] = at + length
    return look_up(labels, reversed_bytes(word) >> 64 - 8 * length)


@cython.final
cdef class LtsvScanner(Scanner):
    cdef NameTable labels

    def __init__(self, name, syntax):
        super().__init__(name, syntax)
        spellings = with_mapping({label: (label,) for label in LABELS}, syntax.fields)
        labels = {label: field_number(field) for field in spellings for label in spellings[field]}
        self.labels = NameTable({"ttld": OPENING, "end": CLOSING} | labels)

    cdef LineResult scan(self, Cursor at, Cursor end, Fields* fields) noexcept nogil:
        cdef Cursor start = at, colon, tab
        cdef uint32_t seen = 0
        cdef int field
        while at < end:
            tab = find(at, end, c'\t')
            field = _read_short_label(self.labels, at, end, &colon)
            if field < 0 or colon >= tab:
                field, colon = -1, skip_name(at, tab)
                if colon < tab and colon[0] == c':':
                    field = look_up(self.labels, hash_name(0, at, colon))
                elif at == start:
                    return UNKNOWN_FORMAT
            # The first of a label counts, so that a header with a tab cannot replace the key.
            if field >= 0 and not seen >> field & 1:
                if field < FIELD_COUNT:
                    set_field(fields, field, colon + 1, tab)
                if field != CLOSING or starts_with(colon, tab, b":1"):
                    seen |= 1U << field
            at = tab + (tab < end)
        if seen == 0:
            return UNKNOWN_FORMAT
        if seen >> OPENING & 1 and not seen >> CLOSING & 1:
            return TRUNCATED
        if find(start, end, c'\\') < end:
            unescape_fields(fields)
        return ACCEPTED
