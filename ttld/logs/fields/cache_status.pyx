"""Each vendor's words for what its cache did. A hit is a response that waited for no origin."""

from ttld.logs.formats.scanner cimport NameTable, look_up
from ttld.logs.spans cimport (
    Cursor, after_last, end_of, find_word, hash_name, is_letter, starts_with,
)

cdef enum:
    END_OF_STATUS = BYPASSED + 1
    MAX_STATUS_BYTES = 256

cdef NameTable WORDS = NameTable({
    word: meaning
    for meaning, words in {
        FROM_CACHE: "hit stale updating hitstale true",
        FROM_ORIGIN: (
            "miss expired revalidated refresh refreshhit originshieldhit hitmiss deferred fwd false"
        ),
        STALE_FROM_CACHE: "old",  # Squid's TCP_REFRESH_FAIL_OLD
        BYPASSED: (
            "pass bypass hitpass pipe synth dynamic ignored none unknown uncacheable tunnel denied "
            "constructed functiongeneratedresponse lambdageneratedresponse"
        ),
        END_OF_STATUS: "from key detail",  # a server's name or free text follows
    }.items()
    for word in words.split()
})


cdef CacheStatus read_cache_status(Text text) noexcept nogil:
    cdef Cursor at = text.start, end = end_of(text), word
    cdef int status = NOT_A_STATUS, meaning
    if text.length == 3 and starts_with(at, end, b"HIT"):
        return FROM_CACHE
    if text.length == 4 and starts_with(at, end, b"MISS"):
        return FROM_ORIGIN
    if text.length == 1:
        return FROM_CACHE if at[0] == c'1' else FROM_ORIGIN if at[0] == c'0' else NOT_A_STATUS
    if text.length > MAX_STATUS_BYTES:
        return NOT_A_STATUS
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
        status = max(status, meaning)
    return <CacheStatus>status
