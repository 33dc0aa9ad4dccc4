"""Each vendor's words for what its cache did."""

from ttld.base.batch cimport (
    CACHE_BYPASS, CACHE_EXPIRED, CACHE_HIT, CACHE_MISS, CACHE_NOT_LOGGED, CACHE_PASS,
    CACHE_REVALIDATED, CACHE_STALE, CACHE_UPDATING,
)
from ttld.logs.formats.scanner cimport NameTable, look_up
from ttld.logs.spans cimport (
    Cursor, after_last, end_of, find_word, hash_name, is_letter, starts_with,
)

cdef enum:
    MAX_STATUS_BYTES = 256
    END_OF_STATUS = 0  # a server's name or free text follows

# In a status of several words, such as TCP_REFRESH_HIT, the one from the latest row decides.
_MEANINGS = (
    (CACHE_HIT, "hit true"),
    (CACHE_STALE, "stale hitstale"),
    (CACHE_UPDATING, "updating"),
    (CACHE_REVALIDATED, "revalidated refresh refreshhit"),
    (CACHE_MISS, "miss originshieldhit hitmiss deferred fwd false"),
    (CACHE_EXPIRED, "expired modified"),
    (CACHE_STALE, "old"),  # Squid's TCP_REFRESH_FAIL_OLD
    (CACHE_BYPASS, "bypass"),
    (
        CACHE_PASS,
        "pass hitpass pipe synth dynamic ignored none unknown uncacheable tunnel denied "
        "constructed functiongeneratedresponse lambdageneratedresponse",
    ),
)
cdef NameTable WORDS = NameTable(
    dict.fromkeys(("from", "key", "detail"), END_OF_STATUS) | {
        word: row << 8 | state
        for row, (state, words) in enumerate(_MEANINGS)
        for word in words.split()
    }
)


cdef CacheState read_cache_status(Text text) noexcept nogil:
    cdef Cursor at = text.start, end = end_of(text), word
    cdef int best = CACHE_NOT_LOGGED, meaning
    if text.length == 3 and starts_with(at, end, b"HIT"):
        return CACHE_HIT
    if text.length == 4 and starts_with(at, end, b"MISS"):
        return CACHE_MISS
    if text.length == 1:
        return CACHE_HIT if at[0] == c'1' else CACHE_MISS if at[0] == c'0' else CACHE_NOT_LOGGED
    if text.length > MAX_STATUS_BYTES:
        return CACHE_NOT_LOGGED
    # In a list the cache nearest the client comes last, except for Akamai's "child".
    if find_word(at, end, b" from child") == end:
        at = after_last(at, end, c',')
    while at < end:
        word = at
        while at < end and is_letter(at[0]):
            at += 1
        if at == word:
            at += 1
            continue
        meaning = look_up(WORDS, hash_name(0, word, at))
        if meaning == END_OF_STATUS:
            break
        best = max(best, meaning)
    return <CacheState>(best & 0xFF)
