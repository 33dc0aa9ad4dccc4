# An object's size and the bytes sent, from whichever of the fields a line has.

from libc.stdint cimport int64_t
from libc.string cimport memcmp

from ttld.base.batch cimport BYTES_NOT_LOGGED, Request, Text
from ttld.logs.fields.numbers cimport AMBIGUOUS, read_digits, read_size
from ttld.logs.fields.storing cimport read_thousandths
from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport after_last, end_of


cdef inline int64_t _total_of_range(Text content_range) noexcept nogil:
    """The 1234 of `bytes 0-99/1234`, or 0."""
    cdef Cursor end = end_of(content_range), at = after_last(content_range.start, end, c'/')
    cdef int64_t total
    return total if at > content_range.start and read_digits(at, end, &total) == end else 0


cdef inline int64_t _stored_slice_bytes(Text byte_range, int64_t file_bytes) noexcept nogil:
    """From `bytes=0-1048575`. 0 without the file's size, since its last slice is shorter."""
    cdef Cursor end = end_of(byte_range), at = after_last(byte_range.start, end, c'=')
    cdef int64_t first, last
    at = read_digits(at, end, &first)
    if at == end or read_digits(at + 1, end, &last) != end:
        return 0
    return max(0, min(last + 1, file_bytes) - first)


cdef inline bint _is_minus_one(const Fields* fields, int field) noexcept nogil:
    return fields.values[field].length == 2 and memcmp(fields.values[field].start, b"-1", 2) == 0


cdef inline int64_t _before_gzip(int64_t sent_bytes, const Fields* fields) noexcept nogil:
    """The proxy stored what the origin sent, and compressed it for this client."""
    cdef int64_t thousandths = read_thousandths(fields.values[<int>GZIP_RATIO])
    if thousandths <= 0:
        return sent_bytes
    return <int64_t>min(sent_bytes * (thousandths / 1000.0) + 0.5, <double>(1LL << 50))


cdef inline LineResult read_sizes(
    const Fields* fields, const Notation* notation, bint is_head, Request* request
) noexcept nogil:
    """`request` already has its status."""
    cdef int status = request.status
    cdef int64_t size_bytes = 0, sent_bytes = 0, total_bytes = 0, packed_bytes
    # Beside the bytes sent, some logs write -1 for a size that is not known.
    if has(fields, SIZE) and not (has(fields, BYTES) and _is_minus_one(fields, SIZE)):
        size_bytes = read_size(fields.values[<int>SIZE], notation.decimal_mark)
    if has(fields, BYTES):
        sent_bytes = read_size(fields.values[<int>BYTES], notation.decimal_mark)
    if size_bytes < 0 or sent_bytes < 0:
        return AMBIGUOUS_NUMBER if min(size_bytes, sent_bytes) == AMBIGUOUS else BAD_SIZE
    request.sent_bytes = sent_bytes if has(fields, BYTES) else BYTES_NOT_LOGGED
    # What was sent for a HEAD or a 304 is headers at most, and says nothing of the object.
    if size_bytes == 0 and not is_head and status != 304:
        size_bytes = _before_gzip(sent_bytes, fields) if has(fields, GZIP_RATIO) else sent_bytes
    if status == 206:
        if size_bytes and not has(fields, BYTES):
            request.sent_bytes = size_bytes
        if has(fields, RANGE):
            total_bytes = _total_of_range(fields.values[<int>RANGE])
        if has(fields, SLICE):
            total_bytes = _stored_slice_bytes(fields.values[<int>SLICE], total_bytes)
    if has(fields, PACKED):  # what Varnish stores gzipped, it unpacks for some clients
        packed_bytes = read_size(fields.values[<int>PACKED], PLAIN_NUMBERS)
        total_bytes = packed_bytes if packed_bytes > 0 else total_bytes
    request.size_bytes = total_bytes or size_bytes
    request.size_is_partial = status == 206 and total_bytes == 0
    return ACCEPTED
