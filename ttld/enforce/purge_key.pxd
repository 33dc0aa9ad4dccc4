# What is kept of a key in order to purge it: its text, its variants and its place in a list.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp

from ttld.base.batch cimport Text
from ttld.base.containers.key_index cimport NO_ENTRY, KeyIndex, entry_at

cdef extern from "<strings.h>":
    int strncasecmp(const char*, const char*, size_t) noexcept nogil

cdef enum:
    MAX_KEY_BYTES = 16384
    MAX_VARIANTS = 16
    MAX_ENCODING_BYTES = 255

cdef enum Stage:
    UNUSED = 0
    TIMED = 1       # its TTL is running
    QUEUED = 2
    SENT = 3
    PURGED = 4      # kept a while, to see whether its next line is a miss
    HELD = 5        # under a capacity: it stays until the simulated cache evicts it
    PARKED = 6      # due, but its origin cannot pay for a purge now

cdef enum Flag:
    AWAITS_MISS = 1     # it was purged, and no miss has been logged since
    SURVIVED = 2        # it logged a hit that its purge should have prevented
    SURVIVED_TWICE = 4
    WAS_STORED = 8      # the proxy is known to have held it

cdef enum Varies:
    BY_ENCODING = 1
    BY_OTHER_HEADER = 2

cdef struct PurgeKey:
    uint64_t key_hash
    int64_t time_us           # when it falls due. HELD: its last request. PURGED: its purge
    char* text                # the zone, the key, then each variant: a length and Accept-Encoding
    uint32_t previous
    uint32_t next
    float ttl_seconds         # how long before it falls due it was last requested
    float size_bytes          # only under a capacity
    uint16_t key_length       # with the zone
    uint16_t text_length
    uint16_t lane
    uint16_t bucket
    uint16_t origin
    uint8_t zone_length
    uint8_t stage
    uint8_t failures
    uint8_t flags

cdef struct KeyList:
    uint32_t first
    uint32_t last
    uint32_t count


cdef inline PurgeKey* key_at(KeyIndex index, uint32_t number) noexcept nogil:
    return <PurgeKey*>entry_at(index, number)


cdef inline void append(KeyList* keys, KeyIndex index, uint32_t number) noexcept nogil:
    key_at(index, number).previous = keys.last
    key_at(index, number).next = NO_ENTRY
    if keys.last == NO_ENTRY:
        keys.first = number
    else:
        key_at(index, keys.last).next = number
    keys.last = number
    keys.count += 1


cdef inline void take_out(KeyList* keys, KeyIndex index, uint32_t number) noexcept nogil:
    cdef PurgeKey* key = key_at(index, number)
    if key.previous == NO_ENTRY:
        keys.first = key.next
    else:
        key_at(index, key.previous).next = key.next
    if key.next == NO_ENTRY:
        keys.last = key.previous
    else:
        key_at(index, key.next).previous = key.previous
    keys.count -= 1


cdef inline int read_vary(Text vary) noexcept nogil:
    """The `Varies` flags of a Vary header."""
    cdef Py_ssize_t start = 0, stop
    cdef int flags = 0
    while start < vary.length:
        stop = start
        while stop < vary.length and not memchr(b", \t", vary.start[stop], 3):
            stop += 1
        if stop - start == 15 and strncasecmp(vary.start + start, b"accept-encoding", 15) == 0:
            flags |= BY_ENCODING
        elif stop > start:
            flags |= BY_OTHER_HEADER
        start = stop + 1
    return flags


cdef inline Text variant_at(const PurgeKey* key, Py_ssize_t offset) noexcept nogil:
    """The first is at `key_length`, and the next one `1 + length` further on."""
    return Text(key.text + offset + 1, <uint8_t>key.text[offset])


cdef inline int variants_unlike(const PurgeKey* key, Text encoding) noexcept nogil:
    """How many variants the key has, or -1 if this encoding is one of them."""
    cdef Py_ssize_t offset = key.key_length
    cdef int count = 0
    cdef Text variant
    while offset < key.text_length:
        variant = variant_at(key, offset)
        if variant.length == encoding.length and not memcmp(
            variant.start, encoding.start, variant.length
        ):
            return -1
        offset += 1 + variant.length
        count += 1
    return count


cdef inline tuple encodings_of(const PurgeKey* key):
    cdef Py_ssize_t offset = key.key_length
    cdef Text variant
    encodings = []
    while offset < key.text_length:
        variant = variant_at(key, offset)
        encodings.append(variant.start[:variant.length])
        offset += 1 + variant.length
    return tuple(encodings)
