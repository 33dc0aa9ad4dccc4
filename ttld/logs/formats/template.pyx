"""Lines laid out by a format string: values with fixed text between them.

A value ends at the first place where the text after it fits. Nothing is tried twice, so the time
is linear in the line.
"""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memcmp

from ttld.logs.fields.values cimport MOMENT, time_likeness
from ttld.logs.formats.scanner cimport *
from ttld.logs.formats.tokens cimport is_dash, is_number
from ttld.logs.spans cimport (
    before, end_of, find, has_shape, is_escaped, skip_spaces, starts_with,
)
from ttld.base.memory cimport zeroed

from ttld.logs.fields.names import field_number

cdef struct Step:
    int field
    Text after
    int inner_matches  # how often `after` occurs inside the value, as a space does in a time
    bint before_status
    bint may_end_line


cdef inline bint _continues_value(
    const Step* step, Cursor start, Cursor at, Cursor end
) noexcept nogil:
    """Whether the text at `at` only looks like the end of the value."""
    if step.after.start[0] == c'"':
        return is_escaped(start, at)
    if step.after.length > 1 or step.after.start[0] != c' ' or at == start:
        return False
    # Unquoted `502, 200`, `502 : 200`, `text/html; charset=utf-8` and `bytes 0-9/10`.
    return (
        before(at) in b",;"
        or starts_with(at, end, b" : ")
        or (at - start > 2 and starts_with(at - 2, end, b" : "))
        or (at - start == 5 and starts_with(start, end, b"bytes "))
    )


cdef inline Cursor _find_value_end(const Step* step, Cursor start, Cursor end) noexcept nogil:
    cdef Cursor at = find(start, end, step.after.start[0]), fallback = NULL
    cdef int inner_matches = step.inner_matches
    while end - at >= step.after.length:
        if step.after.length == 1 or memcmp(at, step.after.start, step.after.length) == 0:
            if inner_matches:
                inner_matches -= 1
            elif not _continues_value(step, start, at, end):
                if not step.before_status or has_shape(at + step.after.length, end, b"999"):
                    return at
                fallback = fallback if fallback else at
        at = find(at + 1, end, step.after.start[0])
    return fallback


cdef inline bint _has_shape_of(int role, Text value) noexcept nogil:
    if role == TIME:
        return time_likeness(value) == MOMENT
    if role == CACHE:
        return is_dash(value) or has_shape(value.start, end_of(value), b"A")
    if role == STATUS or role == SIZE or role == BYTES or role == DIGITS:
        return is_number(value) or is_dash(value)
    return True


@cython.final
cdef class TemplateScanner(Scanner):
    """`steps` holds, for each value: its field or None, the text after it, and an example.

    A layout that is only being tried `is_guess`, and then its values must have the right shape.
    """

    cdef Step* steps
    cdef Py_ssize_t count
    cdef Text opening
    cdef object owned
    cdef bint is_guess
    cdef bint pads_values

    def __init__(
        self, name, syntax, bytes opening, steps, sources, *, is_guess=False, pads_values=False
    ):
        cdef bytes after
        cdef Step* step
        super().__init__(name, syntax)
        self.owned, self.sources = (opening, steps), sources
        self.is_guess, self.pads_values = is_guess, pads_values
        self.opening = Text(opening, len(opening))
        self.steps = <Step*>zeroed(len(steps) * sizeof(Step))
        for field, after, example in steps:
            step = &self.steps[self.count]
            step.field = IGNORED if field is None else field_number(field)
            step.may_end_line = not after
            if step.may_end_line and field in ("status", "size", "bytes"):
                after = b" "  # fields that were added to the format later may follow
            step.after = Text(after, len(after))
            step.inner_matches = example.count(after) if after else 0
            if step.field == STATUS and self.count and (step - 1).field in (REQUEST, URL, PATH):
                (step - 1).before_status = True
            self.count += 1

    def __dealloc__(self):
        free(self.steps)

    cdef int scan(self, Cursor start, Cursor end, Fields* fields) except -1 nogil:
        cdef Cursor at, value_end
        cdef const Step* step
        cdef Py_ssize_t position
        cdef bint is_open
        cdef Text opening = self.opening
        if end - start < opening.length or memcmp(start, opening.start, opening.length):
            return UNKNOWN_FORMAT
        if opening.length == 0 and starts_with(start, end, b'{"'):
            return UNKNOWN_FORMAT  # a shipper's JSON, which may hold a line of this layout
        at = start + opening.length
        for position in range(self.count):
            step = &self.steps[position]
            if self.pads_values:
                at = skip_spaces(at, end)
            value_end = _find_value_end(step, at, end) if step.after.length else NULL
            if value_end == NULL and step.may_end_line:
                value_end = end
            elif value_end == NULL:
                is_open = step.after.start[0] == c'"' and find(at, end, c'"') == end
                is_open &= has(fields, TIME) and not self.is_guess
                return TRUNCATED if is_open else UNKNOWN_FORMAT
            if self.is_guess and not _has_shape_of(step.field, span(at, value_end)):
                return UNKNOWN_FORMAT
            if step.field == BYTES:
                set_sent_bytes(fields, at, value_end)
            elif step.field < FIELD_COUNT:
                set_field(fields, step.field, at, value_end)
            at = value_end + min(step.after.length, end - value_end)
        if find(start, end, c'\\') < end:
            unescape_fields(fields)
        return ACCEPTED
