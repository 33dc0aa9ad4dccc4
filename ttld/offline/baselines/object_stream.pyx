"""Runs a cache over an array of object numbers."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from ttld.base.batch cimport Request
from ttld.offline.baselines.caches cimport Cache, Found, scramble


def serve_objects(Cache cache not None, bytes objects, bytes access, bytes access_offsets):
    """The list in which each request found its object, one byte a request.

    `objects` and `access_offsets` hold one int64 a request. An offset points into the float64s of
    `access`, at the request's chance of entering each list. Empty means that all chances are 1.
    """
    cdef Py_ssize_t position, count = len(objects) // 8
    cdef bytearray found_in = bytearray(count)
    cdef uint8_t* lists = found_in
    cdef const int64_t* numbers = <const int64_t*><const char*>objects
    cdef const int64_t* offsets = <const int64_t*><const char*>access_offsets
    cdef const double* chances = <const double*><const char*>access if access else NULL
    cdef Request request
    cdef Found found
    memset(&request, 0, sizeof(Request))
    for position in range(count):
        request.key_hash = scramble(numbers[position])
        cache.serve(&request, chances + offsets[position] if chances else NULL, &found)
        lists[position] = found.list_number
    return found_in
