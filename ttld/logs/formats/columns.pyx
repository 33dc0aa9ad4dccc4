"""Rows whose fields stand in known columns: CSV, W3C and headerless traces."""

cimport cython
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from ttld.logs.formats.choice cimport Offers, choose_fields, offer, start_offers
from ttld.logs.formats.label_table cimport MAX_LABELS, LabelTable
from ttld.logs.formats.scanner cimport *
from ttld.logs.formats.tokens cimport find_blank, skip_blanks
from ttld.logs.spans cimport (
    Places, before, end_of, find, places_of, skip_spaces, starts_with, trailing_zeros,
)

from ttld.logs.fields.names import field_number

cdef enum:
    MAX_COLUMNS = MAX_LABELS - 1
    TRIAL_ROWS = 200


cdef inline Text _trimmed(Cursor start, Cursor end) noexcept nogil:
    """Without the spaces round it, be they UTF-8's non-breaking ones."""
    while start < end and (start[0] in b" \t" or starts_with(start, end, b"\xc2\xa0")):
        start += 2 if start[0] == c'\xc2' else 1
    while start < end and (
        before(end) in b" \t" or (end - start > 1 and starts_with(end - 2, end, b"\xc2\xa0"))
    ):
        end -= 2 if before(end) == c'\xa0' else 1
    return span(start, end)


cdef inline Cursor _read_quoted(Cursor at, Cursor end, char** room, Text* value) noexcept nogil:
    """From after the opening quote to after the closing one, or NULL. `""` stands for a quote."""
    cdef Cursor quote = find(at, end, c'"')
    cdef char* start = room[0]
    value[0] = span(at, quote)
    if starts_with(quote, end, b'""'):
        while True:
            memcpy(room[0], at, quote - at)
            room[0] += quote - at
            if not starts_with(quote, end, b'""'):
                break
            at = quote + 1
            quote = find(quote + 2, end, c'"')
        value[0] = span(start, room[0])
    if quote == end:
        return NULL
    return quote + 1


@cython.final
cdef class ColumnScanner(Scanner):
    """A `delimiter` of one space stands for any run of spaces and tabs.

    `fields` has each column's field, or None, and `labels` each column's name and label. With
    labels, the values choose the fields of each row. If they agree with `fields` on all of the
    first rows, that stops, unless the scanner `always_chooses`.
    """

    cdef uint8_t[<int>MAX_COLUMNS] column_fields
    cdef int columns
    cdef int needed_columns
    cdef char delimiter
    cdef uint32_t all_fields
    cdef bint prefers_tabs
    cdef list names
    cdef LabelTable labels
    cdef bint chooses
    cdef int trial_rows
    cdef int hints

    def __init__(self, name, syntax, str delimiter, fields, labels=(), *, always_chooses=False):
        super().__init__(name, syntax)
        marks = {"auto": MARK_UNKNOWN, "point": POINT, "comma": COMMA}
        self.notation.decimal_mark = marks[syntax.decimal]
        self.delimiter = ord(delimiter)
        self.prefers_tabs = name == "w3c"  # whose header has spaces even where its rows have tabs
        for field in fields[:MAX_COLUMNS]:
            self.column_fields[self.columns] = IGNORED if field is None else field_number(field)
            self.columns += 1
            if field is not None:
                self.needed_columns = self.columns
                self.all_fields |= 1 << field_number(field)
        self.names = list(labels[:MAX_COLUMNS])
        self.sources = {
            field: labels[column][0] if labels else f"column {column + 1}"
            for column, field in enumerate(fields)
            if field
        }
        self.chooses = bool(labels)
        self.trial_rows = 0 if always_chooses else TRIAL_ROWS
        self.labels = LabelTable({})
        for column_name, label in self.names:
            self.hints |= self.labels.add(column_name, label).hints

    @property
    def has_text_column(self):
        return any([label.role == "text" for _, label in self.names])

    def report_to(self, notes):
        for name, label in self.names:
            notes.see_name(name, label)

    cdef int scan(self, Cursor start, Cursor end, Fields* fields) except -1 nogil:
        if self.prefers_tabs or self.chooses or not (
            _scan_short_row(self, start, end, fields) if end - start < 63
            else _scan_long_row(self, start, end, fields)
        ):
            return self.scan_any_row(start, end, fields)
        fields.present = self.all_fields
        return ACCEPTED

    cdef LineResult scan_any_row(self, Cursor at, Cursor end, Fields* fields) noexcept nogil:
        cdef char* room = fields.scratch
        cdef char delimiter = self.delimiter
        if self.prefers_tabs and find(at, end, c'\t') < end:
            delimiter = c'\t'
        cdef bint by_blanks = delimiter == c' '
        cdef int column = 0
        cdef Cursor start
        cdef Text value
        cdef Offers offers
        cdef uint32_t expected = 0
        start_offers(&offers, False)
        while True:
            at = start = skip_blanks(at, end) if by_blanks else skip_spaces(at, end)
            if at < end and at[0] == c'"':
                at = _read_quoted(at + 1, end, &room, &value)
                if at == NULL:
                    return TRUNCATED if column else UNKNOWN_FORMAT
                if not by_blanks:
                    at = skip_spaces(at, end)
                    if at < end and at[0] != delimiter:
                        return UNKNOWN_FORMAT
            else:
                at = find_blank(at, end) if by_blanks else find(at, end, delimiter)
                value = span(start, at)
            if column >= self.columns:
                # A delimiter inside an unquoted key has shifted the columns.
                if value.length:
                    return UNKNOWN_FORMAT
            elif value.length and (self.chooses or self.column_fields[column] != IGNORED):
                if <signed char>value.start[0] <= 32 or <signed char>before(end_of(value)) <= 32:
                    value = _trimmed(value.start, end_of(value))
                if self.chooses:
                    offer(&offers, &self.labels.labels[column + 1], value)
                    expected |= <uint32_t>(not is_absent(value)) << self.column_fields[column]
                else:
                    set_field(fields, self.column_fields[column], value.start, end_of(value))
            column += 1
            if at == end:
                break
            at += 1
        if column < self.needed_columns:
            return UNKNOWN_FORMAT
        if self.chooses:
            self.choose(&offers, fields, expected & self.all_fields)
            if fields.present & TIME_FIELDS or fields.text_count:
                return ACCEPTED
        return BAD_TIME if self.all_fields & ~fields.present & 1 << TIME else ACCEPTED

    cdef inline void choose(self, Offers* offers, Fields* fields, uint32_t expected) noexcept nogil:
        cdef int column, field
        offers.hints = self.hints
        choose_fields(offers, fields, self.chosen_fields)
        if self.trial_rows == 0:
            return
        cdef bint agrees = fields.present == expected and fields.text_count == 0
        for column in range(self.columns):
            field = self.column_fields[column]
            if field != IGNORED and has(fields, field):
                agrees &= fields.names[field] == self.labels.labels[column + 1].name
        self.trial_rows = self.trial_rows - 1 if agrees else 0
        self.chooses = self.trial_rows > 0 or not agrees


# The quick ways, for a row with nothing quoted, padded or empty. Both return whether it is one.
cdef inline bint _scan_short_row(
    ColumnScanner self, Cursor start, Cursor end, Fields* fields
) noexcept nogil:
    """With every delimiter found at once, no cell has to wait for the search before it."""
    cdef Places places = places_of(start, end - start, self.delimiter, c'.')
    cdef uint64_t cell_ends = places.equal | 1ULL << end - start
    cdef Py_ssize_t column, at = 0, cell_end
    if (places.lower | cell_ends) & (1 | cell_ends << 1 | cell_ends >> 1):
        return False
    for column in range(self.columns):
        if not cell_ends:
            return False
        cell_end = trailing_zeros(cell_ends)
        cell_ends &= cell_ends - 1
        if self.column_fields[column] != IGNORED:
            fields.values[self.column_fields[column]] = Text(start + at, cell_end - at)
        at = cell_end + 1
    return not cell_ends


cdef bint _scan_long_row(ColumnScanner self, Cursor at, Cursor end, Fields* fields) noexcept nogil:
    cdef Cursor cell_end = at
    cdef int column
    for column in range(self.columns):
        if at == end or <signed char>at[0] <= c'-':
            return False
        cell_end = find(at, end, self.delimiter)
        if cell_end == at or <signed char>before(cell_end) <= c' ':
            return False
        if self.column_fields[column] != IGNORED:
            fields.values[self.column_fields[column]] = span(at, cell_end)
        at = cell_end + (cell_end < end)
    return cell_end == end
