"""One JSON object a line. A single pass picks out the named values, and builds no objects.

A nested name is read as its path, so `{"request": {"uri": ...}}` is `request.uri`.
"""

cimport cython
from libc.stdint cimport uint64_t

from ttld.logs.formats.choice cimport Offers, choose_fields, offer, start_offers
from ttld.logs.formats.label_table cimport HINT_MESSAGE, Label, LabelTable, find_label, hash_path
from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport find, find_closing_quote, find_word, starts_with

from ttld.logs.fields.names import VENDORS

cdef enum:
    MAX_DEPTH = 32
    RESPONSE_FIELDS = 1 << STATUS | 1 << METHOD | 1 << SIZE | 1 << BYTES | 1 << REQUEST | 1 << CACHE

cdef struct Scan:
    Cursor at
    Cursor end
    int vendor
    int name_count
    Text[<int>MAX_DEPTH] names
    Offers offers


cdef inline bint _skip_blanks(Scan* scan) noexcept nogil:
    """Returns whether anything follows."""
    while scan.at < scan.end and scan.at[0] in b" \t\r":
        scan.at += 1
    return scan.at < scan.end


cdef inline LineResult _read_scalar(Scan* scan, Label* label) noexcept nogil:
    cdef Cursor start = scan.at, end
    if start[0] == c'"':
        start += 1
        end = find_closing_quote(start, scan.end)
        if end == scan.end:
            return TRUNCATED
        scan.at = end + 1
        # Fastly writes (null) for a header that is not there.
        if end - start == 6 and starts_with(start, end, b"(null)"):
            return ACCEPTED
    else:
        while scan.at < scan.end and scan.at[0] not in b',]} \t\r"':
            scan.at += 1
        end = scan.at
        if end == start:
            return MALFORMED
        if label.role == UNKNOWN or starts_with(start, end, b"null"):
            return ACCEPTED
    offer(&scan.offers, label, span(start, end))
    return ACCEPTED


@cython.final
cdef class JsonScanner(Scanner):
    """With `after_prefix`, it reads an object that some shipper has put its own words before."""

    cdef LabelTable labels
    cdef bint after_prefix
    cdef bint names_vendors
    cdef bint has_warned
    cdef int vendor

    def __init__(self, name, syntax, *, after_prefix=False):
        super().__init__(name, syntax)
        self.labels = LabelTable(syntax.fields)
        self.after_prefix = after_prefix
        self.names_vendors = syntax.format == "auto"
        self.escapes_texts = True

    def report_to(self, notes):
        self.labels.notes = notes

    cdef int scan(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        cdef Scan scan
        scan.at, scan.end = find_word(at, end, b'{"') if self.after_prefix else at, end
        # An array that was saved with one object a line brings its punctuation along.
        while scan.at < end and scan.at[0] in b"[, \t":
            scan.at += 1
        if scan.at == end or scan.at[0] != c'{':
            return UNKNOWN_FORMAT
        scan.vendor = scan.name_count = 0
        start_offers(&scan.offers, True)
        if self.labels.refusals:
            self.labels.forget_if_clogged()
        cdef int result = self.read_container(&scan, 0, NULL, 1)
        while scan.at < end and scan.at[0] in b"], \t":
            scan.at += 1
        if result != ACCEPTED or scan.at < end:
            return UNKNOWN_FORMAT if self.after_prefix else result or <int>MALFORMED
        choose_fields(&scan.offers, fields, self.chosen_fields)
        if scan.offers.repeated != NULL:
            return self.refuse_list(scan.offers.repeated)
        if find(at, end, c'\\') < end:
            unescape_fields(fields)
        if scan.offers.hints & HINT_MESSAGE and not fields.present & (RESPONSE_FIELDS | 1 << KEY):
            return SKIP_MESSAGE
        if self.after_prefix and not (fields.present & KEY_FIELDS or fields.text_count):
            return UNKNOWN_FORMAT
        if scan.vendor != self.vendor and self.names_vendors:
            self.vendor, self.noted_fields = scan.vendor, 0
            with gil:
                self.name = ("json", *VENDORS)[scan.vendor]
        return ACCEPTED

    cdef int refuse_list(self, const Label* repeated) except -1 nogil:
        if not self.has_warned:
            self.has_warned = True
            with gil:
                if self.labels.notes is not None:
                    self.labels.notes.warn_of_list(<str>repeated.name)
        return MALFORMED

    cdef int read_container(
        self, Scan* scan, uint64_t outer, Label* label, int depth
    ) except -1 nogil:
        """An object, or an array, whose scalars all belong to the array's `label`."""
        cdef bint is_object = scan.at[0] == c'{'
        cdef char closer = c'}' if is_object else c']'
        cdef uint64_t path_hash = outer
        cdef int result, name_count = scan.name_count + is_object
        cdef Cursor name_end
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
                scan.names[name_count - 1] = span(scan.at + 1, name_end)
                path_hash = hash_path(outer, scan.at + 1, name_end)
                scan.at = name_end + (name_end < scan.end)
                if not _skip_blanks(scan):
                    break
                if scan.at[0] != c':':
                    return MALFORMED
                label = find_label(self.labels, path_hash, scan.names, name_count)
                scan.offers.hints |= label.hints
                scan.vendor = max(scan.vendor, <int>label.vendor)
                scan.at += 1
                if not _skip_blanks(scan):
                    break
            if scan.at[0] in b"{[":
                scan.name_count = name_count
                result = self.read_container(scan, path_hash, label, depth + 1)
            else:
                result = _read_scalar(scan, label)
            if result != ACCEPTED:
                return result
            if not _skip_blanks(scan):
                break
            if scan.at[0] == c',':
                scan.at += 1
            elif scan.at[0] != closer:
                return MALFORMED
        return TRUNCATED
