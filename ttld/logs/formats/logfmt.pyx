"""`name=value` pairs with spaces between them, read by the usual names."""

cimport cython

from ttld.logs.formats.choice cimport Offers, choose_fields, offer, start_offers
from ttld.logs.formats.label_table cimport HINT_MESSAGE, Label, LabelTable, find_label, hash_path
from ttld.logs.formats.scanner cimport *
from ttld.logs.formats.tokens cimport LEFT_OPEN, Token, read_token
from ttld.logs.spans cimport end_of, find

cdef enum:
    FEWEST_PAIRS = 3
    RESPONSE_FIELDS = 1 << STATUS | 1 << SIZE | 1 << BYTES | 1 << CACHE


@cython.final
cdef class LogfmtScanner(Scanner):
    cdef LabelTable labels

    def __init__(self, name, syntax):
        super().__init__(name, syntax)
        self.labels = LabelTable(syntax.fields)
        self.escapes_texts = True

    def report_to(self, notes):
        self.labels.notes = notes

    cdef int scan(self, Cursor start, Cursor end, Fields* fields) except -1 nogil:
        cdef Cursor at = start
        cdef Offers offers
        cdef Token token
        cdef Label* label
        cdef int pairs = 0, others = 0
        start_offers(&offers, False)
        if self.labels.refusals:
            self.labels.forget_if_clogged()
        while at < end:
            at = read_token(at, end, &token)
            if token.name.length == 0 or end_of(token.name)[0] != c'=':
                others += 1
                if others > pairs + 1:
                    return UNKNOWN_FORMAT
                continue
            label = find_label(
                self.labels, hash_path(0, token.name.start, end_of(token.name)), &token.name, 1
            )
            offers.hints |= label.hints
            offer(&offers, label, token.value)
            pairs += 1
        if pairs < FEWEST_PAIRS:
            return UNKNOWN_FORMAT
        choose_fields(&offers, fields, self.chosen_fields)
        if find(start, end, c'\\') < end:
            unescape_fields(fields)
        if not fields.present & RESPONSE_FIELDS:
            return SKIP_MESSAGE if offers.hints & HINT_MESSAGE else UNKNOWN_FORMAT
        return TRUNCATED if token.enclosure == LEFT_OPEN else ACCEPTED
