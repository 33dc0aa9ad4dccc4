# What a real proxy stores of a key: which variants, for how long they are fresh, or nothing at all.
#
# The log may tell. Otherwise it shows: EXPIRED bounds the lifetime, and a key that misses twice in
# a row, while others that were idle as long do hit, is taken as never stored until it hits.

from libc.stdint cimport int8_t, int64_t, uint8_t

from ttld.base.batch cimport (
    CACHE_BYPASS, CACHE_EXPIRED, CACHE_HIT, CACHE_MISS, CACHE_PASS, CACHE_REVALIDATED, CACHE_STALE,
    CACHE_UPDATING, NOT_STORED, PROXY_HIT, PROXY_MISS, STORED, Request,
)
from ttld.control.learning.classes cimport AGE_BINS

cdef extern from *:
    int count_bits "__builtin_popcount" (unsigned) noexcept nogil

cdef enum:
    OURS = 0              # the simulated cache's copy
    LRUS = 1
    NEVER_STORED = 2      # surprising misses in a row
    STATUS_COUNT = 600
    STATUS_PATIENCE = 8

cdef struct Copies:
    float lifetime_seconds      # 0 if not known
    float age_seconds[2]        # since each cache fetched it, at the key's last request
    float proxy_age_seconds     # since the proxy logged a miss; 0 if it never did
    uint8_t variants[2]         # a bit for each. With none, whichever is asked for
    uint8_t surprises
    uint8_t lifetime_is_told

# Requests that the proxy should have served from its cache, and those that it missed, by idle time.
cdef struct Surprises:
    float expected[AGE_BINS]
    float misses[AGE_BINS]
    int8_t statuses[STATUS_COUNT]   # hits less surprising misses, of responses that do not count


cdef inline int variant_count(const Copies* copies, int cache) noexcept nogil:
    return max(count_bits(copies.variants[cache]), 1)


cdef inline uint8_t variant_bit(const Request* request) noexcept nogil:
    """Two variants in eight share a bit, and then pass for one."""
    return 1 << (request.variant_hash % 8) if request.variant_hash else 0


cdef inline bint has_variant(const Copies* copies, int cache, uint8_t bit) noexcept nogil:
    return not bit or not copies.variants[cache] or copies.variants[cache] & bit


cdef inline bint is_fresh(const Copies* copies, int cache, const Request* request) noexcept nogil:
    """Or served all the same, while the proxy fetches a new copy."""
    return (
        not copies.lifetime_seconds
        or copies.age_seconds[cache] < copies.lifetime_seconds
        or request.cache_state == CACHE_STALE
        or request.cache_state == CACHE_UPDATING
    )


cdef inline bint passes_by(const Request* request) noexcept nogil:
    """Whether the line says that the cache had no part in it."""
    if request.proxy_status == PROXY_HIT:
        return False
    return request.stored == NOT_STORED or request.cache_state == CACHE_PASS


cdef inline bint status_is_stored(Surprises* surprises, const Request* request) noexcept nogil:
    """For a response that does not count. nginx remembers its own 502 and 504 without a file."""
    cdef int status = request.status
    if status >= STATUS_COUNT or status == 502 or status == 504:
        return False
    if request.proxy_status == PROXY_HIT:
        surprises.statuses[status] += surprises.statuses[status] < STATUS_PATIENCE
        return True
    if request.cache_state == CACHE_BYPASS:
        return status == 200
    if request.stored == STORED or surprises.statuses[status] > 0:
        return True
    return (
        status in (203, 204, 300, 301, 302, 307, 308, 404, 410, 414)
        and surprises.statuses[status] > -STATUS_PATIENCE
    )


cdef inline void age_copies(Copies* copies, float gap_seconds) noexcept nogil:
    copies.age_seconds[<int>OURS] += gap_seconds
    copies.age_seconds[<int>LRUS] += gap_seconds
    if copies.proxy_age_seconds:
        copies.proxy_age_seconds += gap_seconds


cdef inline void infer_lifetime(Copies* copies, const Request* request) noexcept nogil:
    """Call before the request is judged."""
    cdef float age_seconds = copies.proxy_age_seconds
    if request.proxy_status == PROXY_HIT:
        copies.surprises = 0
    if copies.lifetime_is_told or not age_seconds:
        return
    if request.cache_state == CACHE_EXPIRED or request.cache_state == CACHE_REVALIDATED:
        # A little less, so that the same sum of gaps in another order counts as expired too.
        if not copies.lifetime_seconds or 0.999 * age_seconds < copies.lifetime_seconds:
            copies.lifetime_seconds = 0.999 * age_seconds
    elif request.cache_state == CACHE_HIT and age_seconds >= copies.lifetime_seconds:
        copies.lifetime_seconds = 0


cdef inline void take_lifetime(Copies* copies, const Request* request) noexcept nogil:
    """Call after the request is judged. On a hit, a line may tell only what is left."""
    cdef float told_seconds = request.fresh_ms * 1e-3
    if request.proxy_status == PROXY_MISS:
        copies.proxy_age_seconds = 1e-6
        if told_seconds or copies.lifetime_is_told:
            copies.lifetime_seconds, copies.lifetime_is_told = told_seconds, told_seconds > 0
    elif told_seconds:
        copies.lifetime_seconds = max(copies.lifetime_seconds, told_seconds)
        copies.lifetime_is_told = True


cdef inline bint note_expected_hit(
    Surprises* surprises, Copies* copies, const Request* request, int idle_bin, int64_t gap_us
) noexcept nogil:
    """Returns whether the proxy missed for a reason that lies with this object."""
    cdef bint missed = request.cache_state == CACHE_MISS
    # A request that began before the last one ended could not have found its object.
    if not (missed or request.proxy_status == PROXY_HIT) or gap_us < 1000LL * request.duration_ms:
        return False
    cdef bint others_hit = surprises.misses[idle_bin] <= 0.75 * surprises.expected[idle_bin] + 4
    surprises.expected[idle_bin] = surprises.expected[idle_bin] * (255.0 / 256) + 1
    surprises.misses[idle_bin] = surprises.misses[idle_bin] * (255.0 / 256) + missed
    copies.surprises += missed and others_hit
    return missed and others_hit


cdef inline void store_copy(
    Copies* copies, int cache, uint8_t bit, bint is_held, bint is_refetched
) noexcept nogil:
    copies.variants[cache] = copies.variants[cache] | bit if is_held else bit
    if is_refetched:
        copies.age_seconds[cache] = 0
