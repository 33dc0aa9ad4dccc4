"""Finds all listed prefixes (or suffixes) of a text in one pass over it, however many are listed.

It is a radix tree. Each entry has a set of small numbers, as bits, and each node holds the union of
the sets on the way to it.
"""

import os
import sys
from array import array
from itertools import groupby
from operator import itemgetter

cimport cython
from libc.stdlib cimport free

from ttld.base.memory cimport zeroed


@cython.final
cdef class AffixTree:
    def __cinit__(self, dict affixes, dict exact, bint from_end, bint ignore_case):
        """Both map bytes to a set of content types, as bits. For `ignore_case`, give lower case."""
        cdef Node* node
        self.from_end, self.owned = from_end, {}
        for byte in range(256):
            self.folded[byte] = bytes([byte]).lower()[0] if ignore_case else byte
        if from_end:
            affixes = {text[::-1]: bits for text, bits in affixes.items()}
            exact = {text[::-1]: bits for text, bits in exact.items()}
        texts = sorted({b"", *affixes, *exact})
        self.nodes = <Node*>zeroed(2 * len(texts) * sizeof(Node))
        # Node n is made from entry n: the texts below it, its parent's depth and its parent's set.
        waiting = [(texts, 0, 0)]
        for below, start, bits in waiting:
            node = &self.nodes[self.count]
            self.count += 1
            path = os.path.commonprefix(below)
            depth = len(path)
            bits |= affixes.get(path, 0)
            node.label, node.label_length = <uint8_t*>self.keep(path[start:]), depth - start
            node.sets = <uint64_t*>self.keep(_as_words(bits) + _as_words(bits | exact.get(path, 0)))
            longer = [text for text in below if len(text) > depth]
            children = array("i", [0] * 256)
            for byte, group in groupby(longer, itemgetter(depth)):
                branch = list(group)
                children[byte] = len(waiting)
                waiting.append((branch, depth, bits))
            if longer:
                if ignore_case:
                    children[ord("A"):ord("Z") + 1] = children[ord("a"):ord("z") + 1]
                node.children = <int32_t*>self.keep(children.tobytes())

    def __dealloc__(self):
        free(self.nodes)

    cdef void* keep(self, bytes data):
        """Equal data is kept once, so that more of the tree stays in the processor's cache."""
        data = self.owned.setdefault(data, data)
        return <char*>data

    cdef const uint64_t* walk(self, Text text) noexcept nogil:
        cdef Py_ssize_t step = -1 if self.from_end else 1, left = text.length, position
        cdef Py_ssize_t at = text.length - 1 if self.from_end else 0
        cdef const uint8_t* letters = <const uint8_t*>text.start
        cdef const Node* node = self.nodes
        cdef const Node* child
        while left:
            if node.children == NULL:
                return node.sets
            child = &self.nodes[node.children[letters[at]]]
            if child == self.nodes or child.label_length > left:
                return node.sets
            for position in range(1, child.label_length):
                if self.folded[letters[at + position * step]] != child.label[position]:
                    return node.sets
            at += child.label_length * step
            left -= child.label_length
            node = child
        return node.sets + WORDS


def _as_words(bits):
    return b"".join([(bits >> 64 * word & 2**64 - 1).to_bytes(8, sys.byteorder)
                     for word in range(<int>WORDS)])
