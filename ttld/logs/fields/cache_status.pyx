"""Each vendor's words for what its cache did."""

from ttld.base.batch cimport (
    CACHE_BYPASS, CACHE_EXPIRED, CACHE_HIT, CACHE_MISS, CACHE_NOT_LOGGED, CACHE_PASS,
    CACHE_REVALIDATED, CACHE_STALE, CACHE_UPDATING,
)
from ttld.logs.formats.scanner cimport NameTable, look_up
from ttld.logs.spans cimport (
    Cursor, after_last, end_of, find, find_closing_quote, find_word, has_shape, hash_name,
    is_letter, is_word, skip_name, skip_spaces, starts_with,
)

cdef enum:
    MAX_STATUS_BYTES = 4096  # RFC 9211 lets it hold the key
    END_OF_STATUS = 0  # a server's name or free text follows

# In a status of several words, such as TCP_REFRESH_HIT, the one from the latest row decides.
_MEANINGS = (
    (CACHE_NOT_LOGGED, "error redirect limitexceeded capacityexceeded"),
    (CACHE_HIT, "hit true prerender"),
    (CACHE_STALE, "stale hitstale"),
    (CACHE_UPDATING, "updating"),
    (CACHE_REVALIDATED, "revalidated revalidate conditional refresh refreshhit"),
    (CACHE_MISS, "miss originshieldhit hitmiss partial deferred fwd false"),
    (CACHE_EXPIRED, "expired modified"),
    (CACHE_STALE, "old"),  # Squid's TCP_REFRESH_FAIL_OLD
    (CACHE_BYPASS, "bypass"),
    (
        CACHE_PASS,
        "pass hitpass pipe synth dynamic ignored none unknown uncacheable notcacheable tunnel "
        "denied constructed functiongeneratedresponse lambdageneratedresponse nocache noconfig "
        "nostore invalidate invalidated skipped",
    ),
)
cdef NameTable WORDS = NameTable(
    dict.fromkeys(("from", "key", "detail"), END_OF_STATUS) | {
        word: row + 1 << 8 | state
        for row, (state, words) in enumerate(_MEANINGS)
        for word in words.split()
    }
)
# These count only as the whole status: `not cached` is no hit.
cdef NameTable WHOLE_STATUSES = NameTable({
    "cached": CACHE_HIT, "yes": CACHE_HIT, "uncached": CACHE_MISS, "not cached": CACHE_MISS,
    "no": CACHE_MISS, "no-cache": CACHE_PASS, "no-store": CACHE_PASS, "n/a": CACHE_NOT_LOGGED,
})
# What a status can start with where nothing else says that it is one.
cdef NameTable FIRST_WORDS = NameTable(dict.fromkeys(
    "hit miss pass pipe synth hitmiss hitpass stale expired bypass updating revalidated revalidate "
    "refreshhit dynamic uncacheable tcp remote partial config private cache conditional".split(),
    1,
))


cdef inline Cursor _skip_letters(Cursor at, Cursor end) noexcept nogil:
    while at < end and is_letter(at[0]):
        at += 1
    return at


cdef int _forwarded_for(Cursor reason, Cursor end) noexcept nogil:
    end = skip_name(reason, end)
    if is_word(reason, end, b"bypass"):
        return CACHE_BYPASS
    if is_word(reason, end, b"method"):
        return CACHE_PASS
    if is_word(reason, end, b"stale") or is_word(reason, end, b"request"):
        return CACHE_EXPIRED
    return CACHE_MISS


cdef int _read_parameters(Cursor at, Cursor end) noexcept nogil:
    """RFC 9211's `Origin; fwd=miss, Edge; hit`. The last cache to say either is the client's."""
    cdef int state = CACHE_NOT_LOGGED
    while at < end:
        if at[0] == c'"':
            at = find_closing_quote(at + 1, end)
        elif at[0] == c';':
            at = skip_spaces(at + 1, end)
            if is_word(at, skip_name(at, end), b"hit") and not starts_with(at, end, b"hit=?0"):
                state = CACHE_HIT
            elif starts_with(at, end, b"fwd="):
                state = _forwarded_for(at + 4, end)
            elif state == CACHE_EXPIRED and starts_with(at, end, b"fwd-status=304"):
                state = CACHE_REVALIDATED
            elif state == CACHE_HIT and starts_with(at, end, b"ttl=-"):
                state = CACHE_STALE
            continue
        at += at < end
    return state


cdef int _read_words(Cursor at, Cursor end) noexcept nogil:
    cdef Cursor word
    cdef int best = 0, meaning
    while at < end:
        word, at = at, _skip_letters(at, end)
        if at == word:
            if at[0] == c':' and best:  # Apache gives a reason, and Squid the peer
                break
            at += 1
            continue
        meaning = look_up(WORDS, hash_name(0, word, at))
        if meaning == END_OF_STATUS:
            break
        best = max(best, meaning)
    return best & 0xFF if best else <int>UNKNOWN_WORD


cdef int read_cache_status(Text text) noexcept nogil:
    cdef Cursor at = text.start, end = end_of(text)
    cdef int state
    if text.length == 3 and starts_with(at, end, b"HIT"):
        return CACHE_HIT
    if text.length == 4 and starts_with(at, end, b"MISS"):
        return CACHE_MISS
    if text.length == 1 and at[0] in b"01":
        return CACHE_HIT if at[0] == c'1' else CACHE_MISS
    if text.length > MAX_STATUS_BYTES:
        return UNKNOWN_WORD
    if text.length > 4 and find(at, end, c';') < end:
        state = _read_parameters(at, end)
        if state != CACHE_NOT_LOGGED:
            return state
    # In a list the cache nearest the client comes last. Akamai's "child" comes first, and the
    # commas in Apache's reasons make no list.
    if text.length > 4 and find(at, end, c',') < end and not (
        find_word(at, end, b" from child") < end or find_word(at, end, b"cache miss:") < end
        or find_word(at, end, b"cache hit:") < end
    ):
        at = skip_spaces(after_last(at, end, c','), end)
        if end - at == 1 and at[0] == c'-':
            return CACHE_NOT_LOGGED
    state = _read_words(at, end)
    if state == UNKNOWN_WORD and look_up(WHOLE_STATUSES, hash_name(0, at, end)) >= 0:
        return look_up(WHOLE_STATUSES, hash_name(0, at, end))
    return state


cdef int recognise_cache_status(Text text) noexcept nogil:
    """For a value that could be anything. Other fields, too, say `none`, `true` or `1`."""
    cdef Cursor at = text.start, end = end_of(text), word_end
    cdef int state
    if not 3 <= text.length <= MAX_STATUS_BYTES or not (is_letter(at[0]) or at[0] == c'"'):
        return CACHE_NOT_LOGGED
    if is_word(at, end, b"hit") or is_word(at, end, b"miss"):
        return read_cache_status(text)
    word_end = _skip_letters(at, end)
    if look_up(FIRST_WORDS, hash_name(0, at, word_end)) < 0:
        if at[0] == c'"' or has_shape(skip_name(word_end, end), end, b";"):
            return _read_parameters(at, end)
        return CACHE_NOT_LOGGED
    if not (
        word_end == end or word_end[0] == c','
        or (word_end[0] in b"_-:" and at[1] <= c'Z')
        or starts_with(word_end, end, b" from ") or starts_with(word_end, end, b" cache hit")
        or starts_with(at, end, b"cache ") or has_shape(at, end, b"hit?for?")
    ):
        return CACHE_NOT_LOGGED
    state = read_cache_status(text)
    return CACHE_NOT_LOGGED if state == UNKNOWN_WORD else state
