"""The compiled steps of an external merge sort. Requests of equal time keep their order."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from ttld.base.batch cimport Batch, Request, drop_text
from ttld.base.memory cimport resized
from ttld.logs.timeline cimport Timeline

RECORD_BYTES = sizeof(Request)

cdef enum:
    UNCOUNTED = 1  # as a record's `position`, which is 0 in a counted request


cdef void _merge(
    const Request* left, const Request* middle, const Request* end, Request* out
) noexcept nogil:
    cdef const Request* right = middle
    while left < middle and right < end:
        if right.time_us < left.time_us:
            out[0] = right[0]
            right += 1
        else:
            out[0] = left[0]
            left += 1
        out += 1
    memcpy(out, left, (middle - left) * sizeof(Request))
    memcpy(out + (middle - left), right, (end - right) * sizeof(Request))


cdef inline Request* _end_of_run(Request* at, Request* end) noexcept nogil:
    at += at < end
    while at < end and at.time_us >= (at - 1).time_us:
        at += 1
    return at


cdef void _sort(Request* requests, Request* spare, Py_ssize_t count) noexcept nogil:
    """Merges neighbouring ordered stretches, so a nearly ordered log takes few passes."""
    cdef Request* source = requests
    cdef Request* at
    cdef Request* middle
    cdef Request* end
    while _end_of_run(source, source + count) < source + count:
        at = source
        while at < source + count:
            middle = _end_of_run(at, source + count)
            end = _end_of_run(middle, source + count)
            _merge(at, middle, end, spare + (at - source))
            at = end
        source, spare = spare, source
    if source != requests:
        memcpy(requests, source, count * sizeof(Request))


def records_of(Batch batch not None):
    """The requests as bytes, without their text. The uncounted ones are among them, marked."""
    cdef Batch merged = Batch(), uncounted = batch.uncounted
    cdef Py_ssize_t position, waiting = 0
    merged.reserve(batch.count + uncounted.count, 0)
    cdef Request* out = merged.requests
    for position in range(batch.count + 1):
        while waiting < uncounted.count and (
            uncounted.requests[waiting].position <= position or position == batch.count
        ):
            out[0] = uncounted.requests[waiting]
            out.time_us, out.position = out.logged_us, UNCOUNTED
            drop_text(out)
            out, waiting = out + 1, waiting + 1
        if position < batch.count:
            out[0] = batch.requests[position]
            drop_text(out)
            out += 1
    return PyBytes_FromStringAndSize(
        <char*>merged.requests, (out - merged.requests) * sizeof(Request)
    )


def place_records(bytearray records not None, Timeline timeline not None):
    """Put sorted records on the clock, and the uncounted ones back where they belong."""
    cdef const Request* requests = <Request*><char*>records
    cdef Py_ssize_t number, count = len(records) // sizeof(Request)
    cdef Batch counted = Batch(), uncounted = timeline.batch.uncounted
    cdef Request* copy
    counted.reserve(count, 0)
    for number in range(count):
        if requests[number].position == UNCOUNTED:
            copy = uncounted.add_copy(counted, &requests[number])
            copy.position = timeline.batch.count + counted.count
        else:
            counted.requests[counted.count] = requests[number]
            counted.count += 1
    timeline.place_sorted(counted)


def sort_records(bytearray records not None):
    cdef Request* requests = <Request*><char*>records
    cdef Py_ssize_t count = len(records) // sizeof(Request)
    cdef Request* spare = <Request*>resized(NULL, len(records))
    with nogil:
        _sort(requests, spare, count)
    free(spare)


def last_time_us(bytearray records not None):
    return (<Request*><char*>records)[len(records) // sizeof(Request) - 1].time_us


def bytes_before(bytearray records not None, int64_t time_us):
    """The length of the sorted records' part that lies before `time_us`."""
    cdef Request* requests = <Request*><char*>records
    cdef Py_ssize_t position = 0, count = len(records) // sizeof(Request)
    while position < count and requests[position].time_us < time_us:
        position += 1
    return position * sizeof(Request)
