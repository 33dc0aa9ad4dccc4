# Hashes of a zone, a host and a variant. Their seed is fixed, so they are equal in every process.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from ttld.base.batch cimport Text

cdef extern from "<strings.h>":
    int strncasecmp(const char*, const char*, size_t) noexcept nogil


cdef inline uint64_t _stir(uint64_t state, uint64_t word) noexcept nogil:
    state = (state ^ word) * 0x9E3779B97F4A7C15ULL
    return state ^ state >> 32


cdef inline uint64_t hash_label(Text text) noexcept nogil:
    """0 only for no text. A zone's is part of its keys' hashes, and so of the saved state."""
    cdef uint64_t state = text.length, word
    cdef Py_ssize_t at = 0
    if text.length == 0:
        return 0
    while at + 8 <= text.length:
        memcpy(&word, text.start + at, 8)
        state = _stir(state, word)
        at += 8
    word = 0
    while at < text.length:
        word = word << 8 | <uint8_t>text.start[at]
        at += 1
    return _stir(_stir(state, 0), word) | 1ULL << 32


cdef inline uint32_t short_hash(uint64_t label_hash) noexcept nogil:
    return label_hash >> 32


cdef inline uint16_t hash_variant(Text vary, Text encoding) noexcept nogil:
    """0 unless `vary` names Accept-Encoding. A request without that header is a variant too."""
    cdef Py_ssize_t at
    for at in range(vary.length - 14):
        if vary.start[at] | 32 == c'a' and not strncasecmp(vary.start + at, b"accept-encoding", 15):
            return 1 + hash_label(encoding) % 0xFFFF
    return 0
