cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t

from ttld.base.batch cimport MAX_TYPES, Text

cdef enum:
    WORDS = MAX_TYPES // 64    # in a set of content types

cdef struct Node:
    const uint8_t* label  # the bytes that lead here from the parent
    Py_ssize_t label_length
    int32_t* children     # by the next byte; 0 for none. NULL in a leaf
    uint64_t* sets        # for a text that goes on past this node, then for one that ends here


@cython.final
cdef class AffixTree:
    cdef Node* nodes
    cdef Py_ssize_t count
    cdef bint from_end
    cdef uint8_t[256] folded
    cdef dict owned

    cdef const uint64_t* walk(self, Text text) noexcept nogil
    cdef void* keep(self, bytes data)


cdef inline const uint64_t* sets_of(AffixTree tree, Text text) noexcept nogil:
    """The union of the sets of all affixes of `text`, and of the exact entry that it equals."""
    return tree.nodes.sets if tree.count == 1 and text.length else tree.walk(text)
