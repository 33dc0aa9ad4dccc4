"""One JSON object a line. A single pass picks out the known names, and builds no objects.

A nested name is read as its path, so `{"request": {"uri": ...}}` is `request_uri`.
"""

cimport cython
from libc.stdint cimport uint64_t

from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport find, find_closing_quote, hash_name, starts_with

from ttld.logs.fields.names import field_number

cdef enum:
    MAX_DEPTH = 32
    NO_NAME = 1  # no text hashes to this
    RESPONSE_FIELDS = 1 << STATUS | 1 << METHOD | 1 << SIZE | 1 << BYTES | 1 << REQUEST | 1 << CACHE

cdef struct Scan:
    Cursor at
    Cursor end
    Fields* fields
    uint32_t marks
    int[<int>FIELD_COUNT] ranks


cdef inline bint _skip_blanks(Scan* scan) noexcept nogil:
    """Returns whether anything follows."""
    while scan.at < scan.end and scan.at[0] in b" \t\r":
        scan.at += 1
    return scan.at < scan.end


cdef inline LineResult _read_scalar(Scan* scan, int entry) noexcept nogil:
    cdef Cursor start = scan.at, end
    cdef int field = entry & 0xFF, rank = entry >> 10
    if start[0] == c'"':
        start += 1
        end = find_closing_quote(start, scan.end)
        if end == scan.end:
            return TRUNCATED
        scan.at = end + 1
    else:
        while scan.at < scan.end and scan.at[0] not in b',]} \t\r"':
            scan.at += 1
        end = scan.at
        if end == start:
            return MALFORMED
        if starts_with(start, end, b"null"):
            return ACCEPTED
    if entry >= 0 and field < FIELD_COUNT and not (
        has(scan.fields, field) and scan.ranks[field] < rank
    ):
        # Fastly writes (null) for a header that is not there.
        if not (end - start == 6 and starts_with(start, end, b"(null)")):
            set_field(scan.fields, field, start, end)
            if has(scan.fields, field) and scan.fields.values[field].start == start:
                scan.ranks[field] = rank
    return ACCEPTED


@cython.final
cdef class JsonScanner(Scanner):
    """`spellings` lists names by field or mark, the best first."""

    cdef NameTable names  # rank << 10 | is foreign << 9 | is signature << 8 | field or mark
    cdef bint needs_signature

    def __init__(self, name, syntax, spellings):
        super().__init__(name, syntax)
        self.needs_signature = "signature" in spellings
        entries = {}
        for field, names in spellings.items():
            number = field_number(field)
            for rank, spelling in reversed(list(enumerate(names))):
                earlier = entries.pop(spelling, IGNORED)
                if number in (SIGNATURE, FOREIGN):
                    entries[spelling] = earlier | 1 << 8 + number - SIGNATURE
                else:
                    entries[spelling] = rank << 10 | number
        self.names = NameTable(entries)

    cdef LineResult scan(self, Cursor at, Cursor end, Fields* fields) noexcept nogil:
        cdef Scan scan
        scan.at, scan.end, scan.fields, scan.marks = at, end, fields, 0
        # An array that was saved with one object a line brings its punctuation along.
        while scan.at < end and scan.at[0] in b"[, \t":
            scan.at += 1
        if scan.at == end or scan.at[0] != c'{':
            return UNKNOWN_FORMAT
        cdef LineResult result = self.read_container(&scan, 0, -1, 1)
        if scan.marks >> FOREIGN & 1 or (self.needs_signature and not scan.marks >> SIGNATURE & 1):
            return UNKNOWN_FORMAT
        if result != ACCEPTED:
            return result
        while scan.at < end and scan.at[0] in b"], \t":
            scan.at += 1
        if scan.at < end:
            return MALFORMED
        if scan.marks >> MESSAGE & 1 and not (fields.present & RESPONSE_FIELDS or has(fields, KEY)):
            return SKIP_MESSAGE
        if find(at, end, c'\\') < end:
            unescape_fields(fields)
        return ACCEPTED

    cdef LineResult read_container(
        self, Scan* scan, uint64_t path, int entry, int depth
    ) noexcept nogil:
        """An object, or an array, whose scalars all belong to the array's `entry`."""
        cdef bint is_object = scan.at[0] == c'{'
        cdef char closer = c'}' if is_object else c']'
        cdef uint64_t inner = NO_NAME
        cdef Cursor name_end
        cdef LineResult result
        if depth > MAX_DEPTH:
            return TOO_DEEP
        scan.at += 1
        while _skip_blanks(scan):
            if scan.at[0] == closer:
                scan.at += 1
                return ACCEPTED
            if is_object:
                if scan.at[0] != c'"':
                    return MALFORMED
                name_end = find_closing_quote(scan.at + 1, scan.end)
                inner = hash_name(path, scan.at + 1, name_end)
                entry = look_up(self.names, inner)
                if entry >= 0:
                    scan.marks |= 1U << (entry & 0xFF) | (entry >> 8 & 3) << SIGNATURE
                scan.at = name_end + (name_end < scan.end)
                if not _skip_blanks(scan):
                    break
                if scan.at[0] != c':':
                    return MALFORMED
                scan.at += 1
                if not _skip_blanks(scan):
                    break
            if scan.at[0] in b"{[":
                if is_object and entry & 0xFF == WRAPPER:
                    inner = path
                result = self.read_container(scan, inner, entry, depth + 1)
            else:
                result = _read_scalar(scan, entry)
            if result != ACCEPTED:
                return result
            if not _skip_blanks(scan):
                break
            if scan.at[0] == c',':
                scan.at += 1
            elif scan.at[0] != closer:
                return MALFORMED
        return TRUNCATED
