"""Finds the responses that the proxy never keeps, from its own cache status in the log.

A log seldom says so outright. A key gives itself away by missing again and again, and never
hitting, after gaps at which the proxy's other keys do hit. A cache that is merely small misses
those too, so it raises no suspicion.
"""

cimport cython
from libc.math cimport frexp, log
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free

from ttld.base.batch cimport (
    CACHE_EXPIRED, CACHE_PASS, CACHE_REVALIDATED, MICROSECONDS, NOT_STORED, PROXY_HIT, PROXY_MISS,
    PROXY_NOT_LOGGED, STORED, STORED_NOT_LOGGED, Batch, Request, bytes_requested,
)
from ttld.base.containers.key_index cimport NO_ENTRY, KeyIndex, entry_at, find_entry
from ttld.base.memory cimport zeroed

cdef enum:
    GAP_OCTAVES = 64

cdef double DOUBT_NEEDED = log(200)      # its misses would befall one kept key in 200
cdef double HIGHEST_HIT_CHANCE = 0.95    # so that one miss is never enough
cdef int64_t FILL_US = 2 * MICROSECONDS  # until then, the first response may still be on its way
cdef int64_t SHORT_GAP_US = 60 * MICROSECONDS  # any cache is presumed to keep objects that long

cdef struct Key:
    uint64_t key_hash
    int64_t first_us
    int64_t last_us
    double missed_bytes
    float doubt
    uint32_t misses          # after its first request, while nothing showed that it is kept
    uint8_t was_kept
    uint8_t was_refused      # the log said that its last response was not stored

cdef struct Gaps:
    double requests
    double hits

cdef struct Counts:
    double never_kept_requests
    double never_kept_bytes
    double expired_requests

cdef struct TypeRecord:
    Counts counts
    Gaps kept_keys[GAP_OCTAVES]


@cython.final
cdef class NeverKept:
    cdef KeyIndex keys
    cdef uint32_t max_keys
    cdef TypeRecord* types
    cdef Py_ssize_t type_count

    def __cinit__(self, Py_ssize_t type_count, uint32_t max_keys):
        self.keys = KeyIndex(sizeof(Key))
        self.max_keys = max_keys
        self.types = <TypeRecord*>zeroed(type_count * sizeof(TypeRecord))
        self.type_count = type_count

    def __dealloc__(self):
        free(self.types)

    def process(self, Batch batch not None):
        cdef Py_ssize_t position
        cdef const Request* request
        for position in range(batch.count):
            request = &batch.requests[position]
            if request.content_type >= self.type_count:
                raise IndexError("a request's content type is not in the config")
            if request.proxy_status != PROXY_NOT_LOGGED or request.stored != STORED_NOT_LOGGED:
                self.add(request, &self.types[request.content_type])

    def counts(self, Py_ssize_t type_position):
        if not 0 <= type_position < self.type_count:
            raise IndexError("no such content type")
        cdef Counts counts = self.types[type_position].counts
        return (
            round(counts.never_kept_requests),
            max(0, round(counts.never_kept_bytes)),
            round(counts.expired_requests),
        )

    cdef int add(self, const Request* request, TypeRecord* record) except -1:
        # Each content type has a record of its own for a key, as in the simulated cache.
        cdef uint64_t key_hash = request.key_hash ^ request.content_type
        cdef uint32_t number = find_entry(self.keys, key_hash)
        cdef bint hit = request.proxy_status == PROXY_HIT
        cdef bint expired = request.cache_state in (CACHE_EXPIRED, CACHE_REVALIDATED)
        cdef Key* key
        record.counts.expired_requests += expired
        if number != NO_ENTRY:
            key = <Key*>entry_at(self.keys, number)
            if key.was_refused and not hit:
                record.counts.never_kept_requests += 1
                record.counts.never_kept_bytes += bytes_requested(request, request.size_bytes)
            elif key.was_kept and not expired:
                _gaps_like(record, request.time_us - key.last_us).requests += 1
                _gaps_like(record, request.time_us - key.last_us).hits += hit
            elif request.proxy_status == PROXY_MISS and not expired:
                _suspect(key, request, record)
        elif self.keys.count < self.max_keys:
            key = <Key*>entry_at(self.keys, self.keys.insert(key_hash))
            key[0] = Key(key_hash, request.time_us, 0, 0, 0, 0, False, False)
        else:
            return 0
        if not key.was_kept and (hit or expired or request.stored == STORED):
            _count_misses(key, &record.counts, -1)
            key.was_kept = True
        key.was_refused = request.stored == NOT_STORED or request.cache_state == CACHE_PASS
        key.last_us = request.time_us
        return 0


cdef inline Gaps* _gaps_like(TypeRecord* record, int64_t gap_us) noexcept:
    cdef int octave
    frexp(max(gap_us, 0), &octave)
    return &record.kept_keys[octave]


cdef inline void _suspect(Key* key, const Request* request, TypeRecord* record) noexcept:
    cdef int64_t gap_us = request.time_us - key.last_us
    cdef int64_t began_us = request.time_us - <int64_t>request.duration_ms * 1000
    cdef Gaps* gaps = _gaps_like(record, gap_us)
    cdef double hit_chance = (gaps.hits + 0.5 * (gap_us < SHORT_GAP_US)) / (gaps.requests + 1)
    _count_misses(key, &record.counts, -1)
    key.misses += 1
    key.missed_bytes += bytes_requested(request, request.size_bytes)
    if began_us >= key.first_us + FILL_US:
        key.doubt -= log(1 - min(hit_chance, HIGHEST_HIT_CHANCE))
    _count_misses(key, &record.counts, 1)


cdef inline void _count_misses(const Key* key, Counts* counts, double sign) noexcept:
    """A key's misses are in the counts for as long as it is thought never to be kept."""
    if key.doubt >= DOUBT_NEEDED:
        counts.never_kept_requests += sign * key.misses
        counts.never_kept_bytes += sign * key.missed_bytes
