"""Patterns with `*`, `?` and `[a-z]`, matched in at most (pattern × text) steps."""

import re

cimport cython
from libc.stdlib cimport free

from ttld.base.memory cimport zeroed

_TOKEN = re.compile(rb"\*+|\[!?+.[^]]*\]|.", re.DOTALL)
_RANGE = re.compile(rb"(.)(?:-(.))?", re.DOTALL)


def literal_ends(bytes pattern):
    """The plain text that a pattern starts with, the wildcards and all between, and its end."""
    tokens = _TOKEN.findall(pattern)
    wild = [at for at, token in enumerate(tokens) if len(token) > 1 or token in b"*?"]
    first, last = (wild[0], max(wild) + 1) if wild else (len(tokens), len(tokens))
    return b"".join(tokens[:first]), b"".join(tokens[first:last]), b"".join(tokens[last:])


def _allowed_bytes(bytes token, bint ignore_case):
    if token == b"?":
        return range(256)
    negated = token.startswith(b"[!")
    members = token if len(token) == 1 else token[1 + negated:len(token) - 1]
    listed = bytearray()
    for low, high in _RANGE.findall(members):
        listed.extend(range(ord(low), ord(high or low) + 1))
    if ignore_case:
        listed += listed.swapcase()
    return set(range(256)).difference(listed) if negated else listed


cdef inline bint _allows(const Token* token, char byte) noexcept nogil:
    return token.allowed[<uint8_t>byte >> 3] >> (byte & 7) & 1


cdef bint _fits(const Glob* glob, const char* text, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t token = 0, at = 0, star = -1, star_at = 0, head = glob.length - glob.tail
    if length < glob.tail:
        return False
    length -= glob.tail
    for token in range(glob.tail):
        if not _allows(&glob.tokens[head + token], text[length + token]):
            return False
    if head == 0:
        return length == 0
    # What is left ends in a star. Only the latest star is ever retried: it can stand in for the
    # earlier ones.
    token = 0
    while token < head - 1:
        if glob.tokens[token].is_star:
            star, star_at = token, at
            token += 1
        elif at == length:
            return False
        elif _allows(&glob.tokens[token], text[at]):
            token += 1
            at += 1
        elif star < 0:
            return False
        else:
            star_at += 1
            token, at = star + 1, star_at
    return True


@cython.final
cdef class Globs:
    """A list of patterns, of which one has to fit."""

    def __cinit__(self, patterns, bint ignore_case=False):
        cdef Glob* glob
        cdef Token* token
        cdef uint8_t byte
        self.globs = <Glob*>zeroed(len(patterns) * sizeof(Glob))
        for pattern in patterns:
            pieces = _TOKEN.findall(pattern.encode(errors="surrogateescape"))
            glob = &self.globs[self.count]
            glob.tokens = <Token*>zeroed(len(pieces) * sizeof(Token))
            self.count += 1
            for piece in pieces:
                token = &glob.tokens[glob.length]
                token.is_star = piece.startswith(b"*")
                glob.length += 1
                glob.tail = 0 if token.is_star else glob.tail + 1
                if not token.is_star:
                    for byte in _allowed_bytes(piece, ignore_case):
                        token.allowed[byte >> 3] |= 1 << (byte & 7)

    def __dealloc__(self):
        cdef Py_ssize_t position
        for position in range(self.count):
            free(self.globs[position].tokens)
        free(self.globs)

    cdef bint match(self, Text text) noexcept nogil:
        cdef Py_ssize_t position
        for position in range(self.count):
            if _fits(&self.globs[position], text.start, text.length):
                return True
        return False

    def __contains__(self, bytes text not None):
        return self.match(Text(text, len(text)))
