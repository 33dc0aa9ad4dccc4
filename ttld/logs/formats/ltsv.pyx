"""Tab-separated `label:value`.

A line with the label `key` or `ttld` is ttld's own, and its labels have fixed meanings. Any other
is read by the usual names, as JSON is.
"""

cimport cython
from libc.stdint cimport uint32_t, uint64_t

from ttld.logs.formats.choice cimport Offers, choose_fields, offer, start_offers
from ttld.logs.formats.label_table cimport HINT_OWN_LINE, Label, LabelTable, find_label, hash_path
from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport (
    find, hash_name, is_digit, load, matching_bytes, reversed_bytes, skip_name, starts_with,
    trailing_zeros,
)

from ttld.logs.fields.names import field_number, named_fields, plain, replaced_fields

LABELS = """
    time key size bytes method status cache mime host path range vary encoding
    duration zone stored fresh control gzip packed
""".split()

cdef enum:
    OTHER_KIND = RESULT_COUNT  # the line is of the kind that the other method reads


cdef inline int _read_short_label(
    NameTable labels, Cursor at, Cursor end, Cursor* colon
) noexcept nogil:
    """The field of a known label of up to 7 lower-case letters, in one step. Otherwise -1."""
    if end - at < 8:
        return -1
    cdef uint64_t word = load(at, 8), colons = matching_bytes(word, c':')
    if colons == 0 or <char>word < c'a':
        return -1
    cdef int length = trailing_zeros(colons) >> 3
    colon[0] = at + length
    return look_up(labels, reversed_bytes(word) >> 64 - 8 * length)


cdef inline bint _starts_like_ltsv(Cursor at, Cursor colon, bint has_tab) noexcept nogil:
    """A time of day has a colon too, and so has a server's `Error: ...`."""
    if skip_name(at + (at[0] == c'@'), colon) != colon or is_digit(at[0]):
        return False
    return has_tab or c'a' <= at[0] <= c'z'


@cython.final
cdef class LtsvScanner(Scanner):
    cdef NameTable own_labels
    cdef LabelTable labels
    cdef uint32_t own_marks
    cdef bint expects_own_line

    def __init__(self, name, syntax):
        super().__init__(name, syntax)
        chosen, replaced = named_fields(syntax.fields), replaced_fields(syntax.fields)
        self.sources = {label: label for label in LABELS if label not in replaced} | chosen
        labels = {plain(label): field_number(field) for field, label in self.sources.items()}
        labels |= {plain(label): field_number(field) for field, label in chosen.items()}
        self.own_labels = NameTable({"ttld": OPENING, "end": CLOSING} | labels)
        self.own_marks = 1 << OPENING | (labels.get("key") == KEY) << KEY
        self.labels = LabelTable(syntax.fields)
        self.expects_own_line = not chosen  # the other method reports which names there are

    def report_to(self, notes):
        self.labels.notes = notes

    cdef int scan(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        cdef int result = OTHER_KIND, _attempt
        cdef bint as_own_line = self.expects_own_line
        for _attempt in range(2):
            fields.present = 0
            if as_own_line:
                result = _scan_own_line(self, at, end, fields)
            else:
                result = self.scan_by_usual_names(at, end, fields)
            if result != OTHER_KIND:
                break
            as_own_line = not as_own_line
        if result == ACCEPTED:
            self.expects_own_line = as_own_line
        if result == ACCEPTED and find(at, end, c'\\') < end:
            unescape_fields(fields)
        return UNKNOWN_FORMAT if result == OTHER_KIND else result

    cdef int scan_by_usual_names(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        cdef Cursor start = at, colon, tab
        cdef Offers offers
        cdef Label* label
        cdef Text name
        cdef bint has_a_field = False
        start_offers(&offers, False)
        if self.labels.refusals:
            self.labels.forget_if_clogged()
        while at < end:
            tab = find(at, end, c'\t')
            colon = find(at, tab, c':')
            if at == start and (colon == tab or not _starts_like_ltsv(at, colon, tab < end)):
                return UNKNOWN_FORMAT
            if colon < tab and at[0] != c'{':
                name = span(at, colon)
                label = find_label(self.labels, hash_path(0, at, colon), &name, 1)
                offers.hints |= label.hints
                has_a_field |= label.role < FIELD_COUNT or label.role == SIZE_OR_BYTES
                offer(&offers, label, span(colon + 1, tab))
            at = tab + (tab < end)
        if offers.hints & HINT_OWN_LINE:
            return OTHER_KIND
        choose_fields(&offers, fields, self.chosen_fields)
        return ACCEPTED if has_a_field else UNKNOWN_FORMAT


cdef inline int _scan_own_line(
    LtsvScanner self, Cursor at, Cursor end, Fields* fields
) noexcept nogil:
    cdef Cursor start = at, colon, tab
    cdef uint32_t seen = 0
    cdef int field
    while at < end:
        tab = find(at, end, c'\t')
        field = _read_short_label(self.own_labels, at, end, &colon)
        if field < 0 or colon >= tab:
            field, colon = -1, skip_name(at, tab)
            if colon < tab and colon[0] == c':':
                field = look_up(self.own_labels, hash_name(0, at, colon))
            elif at == start:
                return UNKNOWN_FORMAT
        # The first of a label counts, so that a header with a tab cannot replace the key.
        if field >= 0 and not seen >> field & 1:
            if field < FIELD_COUNT:
                set_field(fields, field, colon + 1, tab)
            if field != CLOSING or starts_with(colon, tab, b":1"):
                seen |= 1U << field
        at = tab + (tab < end)
    if not seen & self.own_marks:
        return OTHER_KIND
    if seen >> OPENING & 1 and not seen >> CLOSING & 1:
        return TRUNCATED
    return ACCEPTED
