# Decimal numbers, read exactly: no float is involved, so NaN and infinity cannot come out.

from libc.stdint cimport int64_t, uint64_t

from ttld.base.batch cimport Text
from ttld.logs.formats.scanner cimport COMMA, MARK_UNKNOWN, PLAIN_NUMBERS, POINT, DecimalMark
from ttld.logs.spans cimport Cursor, end_of, is_digit, last_entry, load, skip_digits, starts_with

cdef enum:
    INVALID = -1
    AMBIGUOUS = -2
    MAX_NUMBER_BYTES = 64

cdef struct Decimal:
    uint64_t digits  # at most 19 of them
    int exponent


cdef inline int64_t scaled(Decimal number, int shift) noexcept nogil:
    """The number times ten to the `shift`, rounded, or INVALID if that is too large."""
    cdef uint64_t value = number.digits
    shift += number.exponent
    while shift > 0 and value:
        if value > 900_000_000_000_000_000ULL:
            return INVALID
        value *= 10
        shift -= 1
    while shift < 0 and value:
        shift += 1
        value = (value + (0 if shift else 5)) // 10
    return INVALID if value >> 63 else <int64_t>value


cdef inline bint _read_plain(Cursor at, Cursor end, Decimal* number) noexcept nogil:
    """`12`, `12.5` or `1.25e1`."""
    cdef bint in_fraction = False, has_digit = False, negative
    cdef int exponent = 0
    number.digits = number.exponent = 0
    if at < end and at[0] == c'+':
        at += 1
    while at < end:
        if is_digit(at[0]):
            has_digit = True
            if number.digits < 1_000_000_000_000_000_000ULL:
                number.digits = 10 * number.digits + (at[0] - 48)
                number.exponent -= in_fraction
            else:
                number.exponent += not in_fraction
        elif at[0] == c'.' and not in_fraction:
            in_fraction = True
        else:
            break
        at += 1
    if at == end or not has_digit:
        return has_digit
    if at[0] | 32 != c'e' or end - at < 2:
        return False
    negative = at[1] == c'-'
    at += 2 if at[1] in b"+-" else 1
    if not 0 < end - at <= 3 or skip_digits(at, end) != end:
        return False
    while at < end:
        exponent = 10 * exponent + at[0] - 48
        at += 1
    number.exponent += -exponent if negative else exponent
    return True


cdef inline int _guess_mark(Cursor start, Cursor end, bint is_size) noexcept nogil:
    """The decimal mark that this number alone shows, or AMBIGUOUS as for a size of 1.234."""
    cdef Cursor at = start, last = NULL
    while at < end:
        if at[0] in b".,":
            if last != NULL and last[0] == at[0]:
                if skip_digits(at + 1, end) == end:
                    return POINT if at[0] == c',' else COMMA
            last = at
        at += 1
    if last == NULL:
        return POINT
    if (
        is_size and end - last == 4 and 0 < last - start <= 3 and start[0] != c'0'
        and skip_digits(start, end) == last and skip_digits(last + 1, end) == end
    ):
        return AMBIGUOUS
    return POINT if last[0] == c'.' else COMMA


cdef inline int _separator_length(Cursor at, Cursor end, char group_mark) noexcept nogil:
    if at[0] == group_mark or at[0] in b" '\xa0":
        return 1
    if starts_with(at, end, b"\xc2\xa0"):
        return 2
    return 3 * (starts_with(at, end, b"\xe2\x80\xaf") or starts_with(at, end, b"\xe2\x80\x99"))


cdef inline int read_decimal(
    Text text, DecimalMark decimal_mark, bint is_size, Decimal* number
) noexcept nogil:
    """0, INVALID or AMBIGUOUS. Spreadsheets group thousands and may write a decimal comma."""
    cdef char[<int>MAX_NUMBER_BYTES] plain
    cdef Cursor at = text.start, end = end_of(text)
    cdef int length = 0, gap, mark = decimal_mark
    if text.length > MAX_NUMBER_BYTES:
        return INVALID
    if mark == PLAIN_NUMBERS:
        return 0 if _read_plain(at, end, number) else INVALID
    if mark == MARK_UNKNOWN:
        mark = _guess_mark(at, end, is_size)
        if mark == AMBIGUOUS:
            return AMBIGUOUS
    while at < end:
        gap = _separator_length(at, end, c',' if mark == POINT else c'.')
        if gap:
            at += gap
            if length == 0 or skip_digits(at, end) - at != 3:
                return INVALID
        plain[length] = c'.' if at[0] == c',' else at[0]
        length += 1
        at += 1
    return 0 if _read_plain(plain, &plain[0] + length, number) else INVALID


cdef inline Cursor read_digits(Cursor at, Cursor end, int64_t* value) noexcept nogil:
    """Read up to 15 digits, and return where they end."""
    cdef int64_t total = 0
    if end - at > 15:
        end = at + 15
    while at < end and is_digit(at[0]):
        total = 10 * total + (at[0] - 48)
        at += 1
    value[0] = total
    return at


cdef inline int64_t read_short_number(Cursor at, Py_ssize_t length) noexcept nogil:
    """The value of 1 to 8 digits, or INVALID. It has no loop that could be mispredicted."""
    cdef uint64_t word
    if length >= 4:
        word = load(at, 4) | load(at + length - 4, 4) << 8 * (length - 4)
    else:
        word = load(at, 1) | load(at + (length >> 1), 1) << 8 * (length >> 1)
        word |= load(at + length - 1, 1) << 8 * (length - 1)
    word = (word ^ 0x3030303030303030ULL) << 8 * (8 - length)
    if (word | word + 0x7676767676767676ULL) & 0x8080808080808080ULL:
        return INVALID
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FFULL
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFFULL
    return (word * 10000 + (word >> 32)) & 0xFFFFFFFFULL


cdef inline int64_t _read_unusual_size(Text text, DecimalMark decimal_mark) noexcept nogil:
    cdef Decimal number
    cdef int64_t size_bytes
    text = last_entry(text)
    if text.length == 1 and text.start[0] == c'-':
        return 0
    size_bytes = read_decimal(text, decimal_mark, True, &number)
    if size_bytes == 0:
        size_bytes = scaled(number, 0)
    return INVALID if size_bytes > 1LL << 50 else size_bytes


cdef inline int64_t read_size(Text text, DecimalMark decimal_mark) noexcept nogil:
    """Whole bytes up to 2**50, INVALID or AMBIGUOUS."""
    cdef int64_t size_bytes = INVALID
    if 0 < text.length <= 8:
        size_bytes = read_short_number(text.start, text.length)
    return size_bytes if size_bytes >= 0 else _read_unusual_size(text, decimal_mark)
