# Cuts a line of a web server's text log into its fields: words, "quoted text", [bracketed text],
# and any of them with a `name=` before it.

from ttld.base.batch cimport Text
from ttld.logs.spans cimport (
    Cursor, before, end_of, find_closing_quote, find_either, is_letter, is_name_byte, skip_digits,
    skip_name, span,
)

cdef enum Enclosure:
    BARE, QUOTED, BRACKETED, LEFT_OPEN

cdef struct Token:
    Text name   # empty if it has none
    Text value  # without its quotes or brackets
    Enclosure enclosure


cdef inline Cursor skip_blanks(Cursor at, Cursor end) noexcept nogil:
    while at < end and (at[0] == c' ' or at[0] == c'\t'):
        at += 1
    return at


cdef inline Cursor find_blank(Cursor at, Cursor end) noexcept nogil:
    return find_either(at, end, c' ', c'\t')


cdef inline Cursor skip_label(Cursor at, Cursor end) noexcept nogil:
    """Past `name=`, or `name:` before a word, where no port or address can be meant. Or `at`."""
    if at == end or not is_letter(at[0]):
        return at
    cdef Cursor mark = at
    while mark < end and (is_letter(mark[0]) or mark[0] in b"_-"):
        mark += 1
    if end - mark > 2 and mark[0] == c':' and c'a' <= before(mark) <= c'z':
        return mark + 1 if is_letter(mark[1]) or mark[1] == c'"' else at
    mark = skip_name(mark, end)
    return mark + 1 if mark < end and mark[0] == c'=' else at


cdef inline Cursor read_token(Cursor at, Cursor end, Token* token) noexcept nogil:
    """Reads the token that starts at `at`, and returns where the next one starts."""
    cdef Cursor start = skip_label(at, end), close
    token.name = span(at, start - (start > at))
    if start < end and start[0] == c'"':
        close = find_closing_quote(start + 1, end)
        while end - close > 1 and is_name_byte(close[1]):  # old servers do not escape quotes
            close = find_closing_quote(close + 1, end)
        # Nor do they escape the backslash that ends a header.
        close -= close == end and end - start > 1 and before(end) == c'"'
        token.value = span(start + 1, close)
        token.enclosure = QUOTED if close < end else LEFT_OPEN
        return skip_blanks(close + (close < end), end)
    if start < end and start[0] == c'[':
        close = start + 1
        while close < end and close[0] not in b'[]"':
            close += 1
        if close < end and close[0] == c']':
            token.value, token.enclosure = span(start + 1, close), BRACKETED
            return skip_blanks(close + 1, end)
    close = find_blank(start, end)
    token.value = span(start, close - (close - start > 1 and before(close) in b",;"))
    token.enclosure = BARE
    return skip_blanks(close, end)


cdef inline bint is_number(Text text) noexcept nogil:
    return text.length > 0 and skip_digits(text.start, end_of(text)) == end_of(text)


cdef inline bint is_dash(Text text) noexcept nogil:
    return text.length == 1 and text.start[0] == c'-'


cdef inline bint is_status(Text text) noexcept nogil:
    return text.length == 3 and is_number(text)
