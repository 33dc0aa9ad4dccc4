cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from ttld.base.batch cimport Text
from ttld.logs.spans cimport Cursor, load

cdef enum:
    MAX_LABELS = 1024
    SLOT_BITS = 12

# `fields/labels.py` explains these three.
cdef enum Trust:
    CHOSEN, SPECIFIC, COMMON, GUESSED

cdef enum Hint:
    HINT_MESSAGE = 1
    HINT_SHIPPER = 2
    HINT_CLIENT = 4
    HINT_USER = 8
    HINT_OWN_LINE = 16

cdef struct Label:
    uint64_t path_hash
    PyObject* name       # a str, held by the table
    uint32_t record
    uint16_t rank
    uint8_t role
    uint8_t trust
    uint8_t depth
    uint8_t hints
    uint8_t vendor
    uint8_t has_shown_a_status  # a hit or a miss, though its name is unknown
    uint16_t vain_looks  # how often its value told nothing


@cython.final
cdef class LabelTable:
    cdef Label* labels   # the first stands for every name that there is no room for
    cdef uint16_t* slots
    cdef int count
    cdef int64_t refusals
    cdef list names
    cdef tuple mapping
    cdef object notes

    cdef Label* learn(self, uint64_t path_hash, const Text* path, int depth) except NULL nogil
    cdef Label* add(self, str name, label) except NULL
    cdef void forget_if_clogged(self) noexcept nogil


cdef inline uint64_t hash_path(uint64_t outer, Cursor at, Cursor end) noexcept nogil:
    """Of a name as it is spelt, inside the object whose hash is `outer`."""
    cdef Py_ssize_t length = end - at
    cdef uint64_t word = 0
    outer = (outer + length + 1) * 0xD6E8FEB86659FD93ULL
    if length >= 8:
        while end - at > 8:
            outer = (outer ^ outer >> 32 ^ load(at, 8)) * 0x9E3779B97F4A7C15ULL
            at += 8
        word = load(end - 8, 8)
    elif length >= 4:
        word = load(at, 4) | load(end - 4, 4) << 32
    elif length:
        word = load(at, 1) | load(at + (length >> 1), 1) << 8 | load(end - 1, 1) << 16
    return (outer ^ outer >> 32 ^ word) * 0x9E3779B97F4A7C15ULL


cdef inline uint16_t* slot_of(LabelTable table, uint64_t path_hash) noexcept nogil:
    cdef uint16_t* slot = table.slots + (path_hash >> 64 - <int>SLOT_BITS)
    while slot[0] and table.labels[slot[0]].path_hash != path_hash:
        slot += 1
    return slot


cdef inline Label* find_label(
    LabelTable table, uint64_t path_hash, const Text* path, int depth
) except NULL nogil:
    """The label of the last of `depth` nested names."""
    cdef uint16_t number = 0 if table.slots == NULL else slot_of(table, path_hash)[0]
    return &table.labels[number] if number else table.learn(path_hash, path, depth)
