"""The names that a stream has shown, each with what it may stand for.

Python judges a name once, and from then on it costs one look-up. Clients can invent names, as
headers, so the table is bounded and its last quarter is kept for names that ttld knows.
"""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memset

from ttld.base.memory cimport zeroed
from ttld.logs.formats.scanner cimport IGNORED, NameTable, look_up
from ttld.logs.spans cimport end_of, hash_name

from ttld.logs.fields.labels import KNOWN_NAMES, label_for
from ttld.logs.fields.names import field_number

cdef enum:
    MAX_NAME_BYTES = 200
    SLOT_COUNT = (1 << SLOT_BITS) + MAX_LABELS  # probes run on past the end instead of wrapping
    REFUSALS_BEFORE_FORGETTING = 100_000

cdef NameTable KNOWN = NameTable(dict.fromkeys(KNOWN_NAMES, 1))


@cython.final
cdef class LabelTable:
    def __cinit__(self, mapping):
        self.mapping = tuple(mapping.items())
        self.names = []

    def __dealloc__(self):
        free(self.labels)
        free(self.slots)

    cdef Label* learn(self, uint64_t path_hash, const Text* path, int depth) except NULL nogil:
        cdef Text leaf = path[depth - 1]
        cdef Label* label
        cdef Py_ssize_t length = 0
        cdef int level
        if self.count >= 3 * MAX_LABELS // 4:
            if look_up(KNOWN, hash_name(0, leaf.start, end_of(leaf))) < 0:
                return self.labels
            if self.count == MAX_LABELS:
                self.refusals += 1
                return self.labels
        for level in range(depth):
            length += path[level].length
        with gil:
            name = "" if length > MAX_NAME_BYTES else ".".join([
                path[level].start[:path[level].length].decode("utf-8", "replace")
                for level in range(depth)
            ])
            label = self.add(name, label_for(name, self.mapping))
        label.path_hash = path_hash
        slot_of(self, path_hash)[0] = label - self.labels
        return label

    cdef Label* add(self, str name, label) except NULL:
        if self.labels == NULL:
            self.slots = <uint16_t*>zeroed(SLOT_COUNT * sizeof(uint16_t))
            self.labels = <Label*>zeroed((MAX_LABELS + 1) * sizeof(Label))
            self.labels[0].role, self.labels[0].trust = IGNORED, GUESSED
            self.count = 1
        self.names[self.count - 1:] = [name]
        self.labels[self.count] = Label(
            0, <PyObject*>name, label.record, label.rank, field_number(label.role), label.trust,
            label.depth, label.hints, label.vendor, False, 0,
        )
        self.count += 1
        if self.notes is not None:
            self.notes.see_name(name, label)
        return &self.labels[self.count - 1]

    cdef void forget_if_clogged(self) noexcept nogil:
        """Call it between lines."""
        if self.refusals >= REFUSALS_BEFORE_FORGETTING:
            memset(self.slots, 0, SLOT_COUNT * sizeof(uint16_t))
            self.count, self.refusals = 1, 0
