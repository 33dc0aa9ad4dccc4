# The two hashes of a key, made in one pass over its text.
#
# SipHash-1-3 under a secret names the key, so that nobody can craft collisions. A cheap mix with
# a fixed seed chooses the sample of keys, so that no result depends on the secret. Both are part
# of the saved state's format.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

cdef struct KeyHashes:
    uint64_t keyed
    uint32_t sample


cdef inline uint64_t _rotate(uint64_t word, int bits) noexcept nogil:
    return (word << bits) | (word >> (64 - bits))


cdef inline void _sip_round(uint64_t* v) noexcept nogil:
    v[0] += v[1]
    v[2] += v[3]
    v[1] = _rotate(v[1], 13) ^ v[0]
    v[3] = _rotate(v[3], 16) ^ v[2]
    v[0] = _rotate(v[0], 32) + v[3]
    v[2] += v[1]
    v[1] = _rotate(v[1], 17) ^ v[2]
    v[3] = _rotate(v[3], 21) ^ v[0]
    v[2] = _rotate(v[2], 32)


cdef inline uint64_t _mix(uint64_t word) noexcept nogil:
    word *= 0x9E3779B97F4A7C15ULL
    return word ^ (word >> 32)


cdef inline void _absorb(uint64_t* v, uint64_t* sample, uint64_t word) noexcept nogil:
    v[3] ^= word
    _sip_round(v)
    v[0] ^= word
    sample[0] = _mix(sample[0] ^ word)


cdef inline uint64_t _last_word(const char* key, Py_ssize_t length) noexcept nogil:
    """Loads that overlap spare a loop whose length the processor cannot predict."""
    cdef const uint8_t* letters = <const uint8_t*>key
    cdef uint64_t word = 0
    cdef uint32_t first, last
    if length >= 8:
        memcpy(&word, key + length - 8, 8)
        word = (word >> 8) >> (56 - 8 * (length & 7))
    elif length >= 4:
        memcpy(&first, key, 4)
        memcpy(&last, key + length - 4, 4)
        word = first | <uint64_t>last << 8 * (length - 4)
    elif length:
        word = letters[0] | letters[length >> 1] << 8 * (length >> 1)
        word |= letters[length - 1] << 8 * (length - 1)
    return word | <uint64_t>length << 56


cdef inline KeyHashes hash_key(
    const uint64_t* secret, const char* key, Py_ssize_t length
) noexcept nogil:
    cdef uint64_t v[4]
    cdef uint64_t word, sample = 0x74746C64
    cdef Py_ssize_t position, whole_words = length >> 3
    cdef KeyHashes hashes
    v[0] = secret[0] ^ 0x736F6D6570736575ULL
    v[1] = secret[1] ^ 0x646F72616E646F6DULL
    v[2] = secret[0] ^ 0x6C7967656E657261ULL
    v[3] = secret[1] ^ 0x7465646279746573ULL
    for position in range(whole_words):
        memcpy(&word, key + 8 * position, 8)
        _absorb(v, &sample, word)
    _absorb(v, &sample, _last_word(key, length))
    v[2] ^= 0xFF
    _sip_round(v)
    _sip_round(v)
    _sip_round(v)
    hashes.keyed = v[0] ^ v[1] ^ v[2] ^ v[3]
    hashes.sample = <uint32_t>(_mix(_mix(sample)) >> 32)
    return hashes
