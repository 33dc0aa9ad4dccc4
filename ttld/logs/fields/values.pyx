"""Recognises hosts, times and request lines by their look."""

from ttld.logs.formats.scanner cimport NameTable, look_up
from ttld.logs.spans cimport (
    after_last, before, end_of, find, has_shape, hash_name, is_digit, is_letter, skip_digits,
    skip_name, starts_with,
)

from ttld.logs.fields.mime_types import MIME_TYPES

cdef enum:
    MAX_HOST_BYTES = 260
    MAX_METHOD_BYTES = 16

# By a name's last label. Any other of two letters is taken for a country's.
cdef NameTable ENDINGS = NameTable(
    dict.fromkeys((*MIME_TYPES, "php", "asp", "aspx", "jsp", "cgi", "log", "sock"), NOT_A_HOST)
    | dict.fromkeys(("internal", "localdomain", "svc"), PRIVATE_NAME)
    | dict.fromkeys(
        """
        com org net edu gov mil info biz pro app dev cloud xyz site online shop store tech blog news
        media live link club top wiki space website network digital agency studio design games
        video world asia mobi test example invalid localhost local lan au md ps
        """.split(),
        SITE_NAME,
    )
)
cdef NameTable METHODS = NameTable(
    dict.fromkeys("GET HEAD POST PUT DELETE PATCH OPTIONS CONNECT TRACE PURGE BAN".split(), 1)
)


cdef bint _is_ipv6(Cursor at, Cursor end) noexcept nogil:
    cdef int colons = 0
    while at < end and (is_digit(at[0]) or at[0] in b"abcdefABCDEF:.[]"):
        colons += at[0] == c':'
        at += 1
    return at == end and colons >= 2


cdef HostLikeness host_likeness(Text text) noexcept nogil:
    cdef Cursor start = text.start, end = end_of(text), name_end, ending
    cdef int known
    if not 0 < text.length <= MAX_HOST_BYTES:
        return NOT_A_HOST
    name_end = skip_name(start, end)
    if name_end < end and not (name_end[0] == c':' and skip_digits(name_end + 1, end) == end):
        return ADDRESS if _is_ipv6(start, end) else NOT_A_HOST
    name_end -= name_end > start and before(name_end) == c'.'
    ending = after_last(start, name_end, c'.')
    if ending == name_end or not (is_letter(start[0]) or is_digit(start[0])):
        return NOT_A_HOST
    if ending == start:
        return MACHINE_NAME if is_digit(before(name_end)) else SINGLE_WORD
    if not is_letter(ending[0]):
        if is_digit(start[0]) and find(start, ending - 1, c'.') < ending - 1:
            return ADDRESS
        return NOT_A_HOST
    if name_end - start > 14 and starts_with(name_end - 14, name_end, b".cluster.local"):
        return PRIVATE_NAME
    known = look_up(ENDINGS, hash_name(0, ending, name_end))
    if known >= 0:
        return <HostLikeness>known
    if name_end - ending < 2 or not is_letter(before(name_end)):
        return NOT_A_HOST
    return SITE_NAME if name_end - ending == 2 else DOTTED_NAME


cdef bint has_numbered_first_label(Text text) noexcept nogil:
    """As web1.example.org has: more often a machine of a fleet than a site."""
    cdef Cursor dot = find(text.start, end_of(text), c'.')
    return dot > text.start and is_digit(before(dot))


cdef TimeLikeness time_likeness(Text text) noexcept nogil:
    cdef Cursor end = end_of(text), at = text.start + has_shape(text.start, end, b"[")
    cdef Cursor digits_end = skip_digits(at, end)
    if digits_end - at >= 9:
        return MOMENT
    if has_shape(at, end, b"9999?99?99?99:") or has_shape(at, end, b"99?AAA?9999?99:"):
        return MOMENT
    return MAYBE_A_MOMENT if text.length >= 7 and find(at, end, c':') < end else NOT_A_MOMENT


cdef bint starts_request_line(Cursor at, Cursor end) noexcept nogil:
    """A method in capitals, a space, and then a path or a URL."""
    cdef Cursor start = at
    while at < end and c'A' <= at[0] <= c'Z':
        at += 1
    if not (3 <= at - start <= MAX_METHOD_BYTES and has_shape(at, end, b" ?")):
        return False
    return at[1] == c'/' or starts_with(at + 1, end, b"http") or is_method(Text(start, at - start))


cdef bint is_method(Text text) noexcept nogil:
    return 3 <= text.length <= 7 and look_up(METHODS, hash_name(0, text.start, end_of(text))) >= 0
