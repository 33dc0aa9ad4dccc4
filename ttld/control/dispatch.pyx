"""Hands each request of a batch to its content type's cache."""

from cpython.ref cimport PyObject
from libc.stdint cimport int64_t

from ttld.base.batch cimport Batch, Request
from ttld.base.containers.key_index cimport prefetch_entry, prefetch_slot
from ttld.control.ttl_cache cimport TtlCache

cdef enum:
    MAX_CACHES = 256
    SWEEP_PERIOD = 8192    # requests; however long the batch, expired keys do not pile up


def serve_batch(
    tuple caches, Batch batch not None, Py_ssize_t start, Py_ssize_t stop, int64_t now_us
):
    cdef PyObject* by_type[MAX_CACHES]
    cdef Py_ssize_t position, cache_count = len(caches)
    if cache_count > MAX_CACHES or not 0 <= start <= stop <= batch.count:
        raise ValueError("the range is outside the batch, or there are too many content types")
    for position in range(cache_count):
        by_type[position] = <PyObject*><TtlCache?>caches[position]
    for position in range(start, stop):
        if batch.requests[position].content_type >= cache_count:
            raise ValueError("the batch was read with another list of content types")
    if start == stop:
        return now_us
    with nogil:
        now_us = max(now_us, batch.requests[start].time_us)
        _advance(by_type, cache_count, now_us)
        while start < stop:
            position = min(start + SWEEP_PERIOD, stop)
            now_us = _serve(by_type, batch.requests + start, position - start, now_us)
            _advance(by_type, cache_count, now_us)
            start = position
    return now_us


def advance_caches(tuple caches, int64_t now_us):
    for cache in caches:
        (<TtlCache?>cache).advance(now_us)


cdef int _advance(PyObject** caches, Py_ssize_t count, int64_t now_us) except -1 nogil:
    cdef Py_ssize_t position
    for position in range(count):
        (<TtlCache>caches[position]).advance(now_us)
    return 0


cdef int64_t _serve(
    PyObject** caches, Request* requests, Py_ssize_t count, int64_t now_us
) except -1 nogil:
    cdef Py_ssize_t position
    cdef Request* ahead
    for position in range(count):
        if position + 16 < count:
            ahead = &requests[position + 16]
            prefetch_slot((<TtlCache>caches[ahead.content_type]).table.index, ahead.key_hash)
            ahead = &requests[position + 8]
            prefetch_entry((<TtlCache>caches[ahead.content_type]).table.index, ahead.key_hash)
        now_us = max(now_us, requests[position].time_us)
        (<TtlCache>caches[requests[position].content_type]).serve(&requests[position], now_us)
    return now_us
