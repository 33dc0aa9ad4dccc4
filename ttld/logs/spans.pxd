# Looking through bytes that lie between two pointers. Nothing here reads at or past `end`.

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcmp, strlen

from ttld.base.batch cimport Text

ctypedef const char* Cursor

cdef extern from *:
    """
    #include <stddef.h>
    #include <stdint.h>
    #include <string.h>
    #ifdef __SSE2__
    #include <emmintrin.h>
    #endif

    #ifdef __SSE2__
    /* Most fields are so short that calling memchr costs more than the search. */
    static inline unsigned ttld_hits(__m128i bytes, char byte) {
        return (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte)));
    }

    /* Two loads that overlap cover a short text without reading past its end. */
    static inline const char *ttld_find_rest(const char *at, const char *end, char byte) {
        ptrdiff_t length = end - at;
        unsigned hits;
        int32_t first, last;
        if (length >= 16) {
            const char *found = (const char *)memchr(at, byte, length);
            return found ? found : end;
        }
        if (length >= 8) {
            hits = ttld_hits(_mm_loadl_epi64((const __m128i *)(end - 8)), byte) & 0xFF;
            hits <<= length - 8;
            hits |= ttld_hits(_mm_loadl_epi64((const __m128i *)at), byte) & 0xFF;
        } else if (length >= 4) {
            memcpy(&first, at, 4);
            memcpy(&last, end - 4, 4);
            hits = (ttld_hits(_mm_cvtsi32_si128(last), byte) & 0xF) << (length - 4);
            hits |= ttld_hits(_mm_cvtsi32_si128(first), byte) & 0xF;
        } else {
            while (at < end && *at != byte) at++;
            return at;
        }
        return at + __builtin_ctz(hits | 1u << length);
    }

    static inline __attribute__((always_inline))
    const char *ttld_find(const char *at, const char *end, char byte) {
        for (int block = 0; block < 4 && end - at >= 16; block++, at += 16) {
            unsigned hits = ttld_hits(_mm_loadu_si128((const __m128i *)at), byte);
            if (hits) return at + __builtin_ctz(hits);
        }
        return ttld_find_rest(at, end, byte);
    }
    #else
    static inline const char *ttld_find(const char *at, const char *end, char byte) {
        const char *found = (const char *)memchr(at, byte, end - at);
        return found ? found : end;
    }
    #endif

    static inline const char *ttld_find_either(
        const char *at, const char *end, char one, char other
    ) {
    #ifdef __SSE2__
        for (; end - at >= 16; at += 16) {
            __m128i bytes = _mm_loadu_si128((const __m128i *)at);
            unsigned hits = ttld_hits(bytes, one) | ttld_hits(bytes, other);
            if (hits) return at + __builtin_ctz(hits);
        }
    #endif
        while (at < end && *at != one && *at != other) at++;
        return at;
    }

    typedef struct { uint64_t equal, lower; } ttld_places;

    static inline ttld_places ttld_places_of(
        const char *at, ptrdiff_t length, char byte, signed char limit
    ) {
        ttld_places places = {0, 0};
    #ifdef __SSE2__
        for (ptrdiff_t block = 0; length >= 16; block += 16) {
            ptrdiff_t from = block < length - 16 ? block : length - 16;
            __m128i bytes = _mm_loadu_si128((const __m128i *)(at + from));
            uint64_t lower = _mm_movemask_epi8(_mm_cmplt_epi8(bytes, _mm_set1_epi8(limit)));
            places.equal |= (uint64_t)ttld_hits(bytes, byte) << from;
            places.lower |= lower << from;
            if (from == length - 16) return places;
        }
    #endif
        while (length--) {
            places.equal |= (uint64_t)(at[length] == byte) << length;
            places.lower |= (uint64_t)((signed char)at[length] < limit) << length;
        }
        return places;
    }

    static inline const char *ttld_skip_name(const char *at, const char *end) {
        static const char in_name[256] = {
            ['-'] = 1, ['.'] = 1, ['_'] = 1, ['0' ... '9'] = 1, ['A' ... 'Z'] = 1, ['a' ... 'z'] = 1
        };
        while (at < end && in_name[(uint8_t)*at]) at++;
        return at;
    }

    static inline __attribute__((always_inline))
    const char *ttld_find_closing_quote(const char *start, const char *end) {
        for (const char *at = start;; at++) {
            const char *first = at = ttld_find(at, end, '"');
            while (first > start && first[-1] == '\\\\') first--;
            if (at == end || (at - first) % 2 == 0) return at;
        }
    }

    /* Every shape is a literal, so this becomes one comparison for each of its bytes. */
    static inline __attribute__((always_inline))
    int ttld_has_shape(const char *at, const char *end, const char *shape) {
        ptrdiff_t length = strlen(shape);
        if (end - at < length) return 0;
        #pragma GCC unroll 24
        for (ptrdiff_t place = 0; place < length; place++) {
            uint8_t byte = at[place];
            if (shape[place] == '9' ? (uint8_t)(byte - '0') >= 10
                : shape[place] == 'A' ? (uint8_t)((byte | 32) - 'a') >= 26
                : shape[place] != '?' && shape[place] != at[place]) return 0;
        }
        return 1;
    }

    static inline uint64_t ttld_load(const char *at, size_t length) {
        uint64_t word = 0;
        memcpy(&word, at, length);
    #if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        word = __builtin_bswap64(word);
    #endif
        return word;
    }
    """
    # The first `byte` from `at` on, or `end`.
    Cursor find "ttld_find" (Cursor at, Cursor end, char byte) noexcept nogil
    Cursor find_either "ttld_find_either" (
        Cursor at, Cursor end, char one, char other
    ) noexcept nogil
    ctypedef struct Places "ttld_places":
        uint64_t equal
        uint64_t lower
    # In a text of up to 64 bytes, a bit for each `byte`, and for each below `limit` or not ASCII.
    Places places_of "ttld_places_of" (
        Cursor at, Py_ssize_t length, char byte, char limit
    ) noexcept nogil
    # The first quote that no backslash escapes, or `end`.
    Cursor find_closing_quote "ttld_find_closing_quote" (Cursor start, Cursor end) noexcept nogil
    # Past letters, digits and `-._`.
    Cursor skip_name "ttld_skip_name" (Cursor at, Cursor end) noexcept nogil
    # Whether the text starts like `shape`, where 9 is a digit, A a letter and ? anything.
    bint has_shape "ttld_has_shape" (Cursor at, Cursor end, const char* shape) noexcept nogil
    # Up to 8 bytes as one number, the first of them lowest.
    uint64_t load "ttld_load" (Cursor at, size_t length) noexcept nogil
    uint64_t reversed_bytes "__builtin_bswap64" (uint64_t word) noexcept nogil
    int trailing_zeros "__builtin_ctzll" (uint64_t word) noexcept nogil


cdef inline Text span(Cursor start, Cursor end) noexcept nogil:
    cdef Text text
    text.start = start
    text.length = end - start
    return text


cdef inline Cursor end_of(Text text) noexcept nogil:
    return text.start + text.length


cdef inline char before(Cursor at) noexcept nogil:
    return (at - 1)[0]


cdef inline uint64_t matching_bytes(uint64_t word, uint8_t byte) noexcept nogil:
    """0 if none of the 8 bytes is `byte`. Else the lowest bit set lies in the first that is."""
    word ^= 0x0101010101010101ULL * byte
    return (word - 0x0101010101010101ULL) & ~word & 0x8080808080808080ULL


cdef inline bint is_digit(char byte) noexcept nogil:
    return <uint8_t>(byte - 48) < 10


cdef inline bint is_letter(char byte) noexcept nogil:
    return <uint8_t>((byte | 32) - 97) < 26


cdef inline bint is_name_byte(char byte) noexcept nogil:
    return is_letter(byte) or is_digit(byte) or byte in b"-._"


cdef inline Cursor after_last(Cursor start, Cursor end, char byte) noexcept nogil:
    """Just past the last `byte`, or `start`."""
    while end > start and before(end) != byte:
        end -= 1
    return end


cdef inline bint starts_with(Cursor at, Cursor end, const char* word) noexcept nogil:
    cdef Py_ssize_t length = strlen(word)
    return end - at >= length and memcmp(at, word, length) == 0


cdef inline bint is_word(Cursor at, Cursor end, const char* word) noexcept nogil:
    """Whether the text is `word`, which is in lower case, in any case."""
    cdef Py_ssize_t position, length = strlen(word)
    if end - at != length:
        return False
    for position in range(length):
        if (at[position] | 32 if is_letter(at[position]) else at[position]) != word[position]:
            return False
    return True


cdef inline Cursor find_word(Cursor at, Cursor end, const char* word) noexcept nogil:
    at = find(at, end, word[0])
    while at < end and not starts_with(at, end, word):
        at = find(at + 1, end, word[0])
    return at


cdef inline Cursor skip_spaces(Cursor at, Cursor end) noexcept nogil:
    while at < end and at[0] == c' ':
        at += 1
    return at


cdef inline Cursor skip_digits(Cursor at, Cursor end) noexcept nogil:
    while at < end and is_digit(at[0]):
        at += 1
    return at


cdef inline bint is_escaped(Cursor start, Cursor at) noexcept nogil:
    """Whether an odd number of backslashes stands before `at`."""
    cdef Cursor first = at
    while first > start and before(first) == c'\\':
        first -= 1
    return (at - first) & 1


cdef inline Text last_entry(Text text) noexcept nogil:
    """The end of a list such as `502, 200` or `502 : 200`: what the client was given."""
    cdef Cursor start = after_last(text.start, end_of(text), c' ')
    if start - text.start >= 2 and before(start - 1) in b",:":
        return span(start, end_of(text))
    return text


cdef inline uint64_t hash_name(uint64_t outer, Cursor at, Cursor end) noexcept nogil:
    """Equal for spellings that differ in case and punctuation. `outer` is a prefix's hash, or 0.

    Up to 8 lower-case letters hash to themselves, the last one lowest.
    """
    while at < end:
        if is_letter(at[0]) or is_digit(at[0]) or <uint8_t>at[0] >= 128:
            outer = (outer << 8 | <uint8_t>at[0] | 32) + (outer >> 56) * 0x9E3779B97F4A7C15ULL
        at += 1
    return outer
