cimport cython
from cpython.object cimport PyObject
from libc.stdint cimport uint64_t

from ttld.base.batch cimport Text
from ttld.logs.formats.scanner cimport Fields, NameTable

cdef enum:
    BY_MIME, BY_PATH, BY_HOST, BY_ZONE
    MATCH_FIELDS

# The types that a text may fit: a bit for each, in either of two sets.
cdef struct Candidates:
    const uint64_t* by_prefix
    const uint64_t* by_suffix

# A text of 8 to 32 bytes that was looked up before.
cdef struct KnownText:
    uint64_t words[4]
    Py_ssize_t length
    Candidates candidates

# The index of one field of `match`. All objects are borrowed.
cdef struct FieldIndex:
    int field
    PyObject* prefixes  # an AffixTree
    PyObject* suffixes  # an AffixTree
    KnownText* known    # NULL for paths, which seldom repeat
    PyObject** globs    # for each type: its Globs if the trees cannot decide alone, or NULL


@cython.final
cdef class TypeMatcher:
    cdef FieldIndex[<int>MATCH_FIELDS] indexes
    cdef int index_count
    cdef int count
    cdef bint first_takes_all
    cdef bint needs_mime
    cdef bint has_globs
    cdef list owned
    cdef NameTable extensions
    cdef Text* mime_types

    cdef int match(self, Text host, Text path, const Fields* fields) noexcept nogil
    cdef bint fits_globs(self, int position, const Text* texts) noexcept nogil
    cdef Text mime_of(self, Text path, const Fields* fields) noexcept nogil
    cdef int add_index(self, int field, list patterns, bint ignore_case) except -1
    cdef PyObject* keep(self, value)
