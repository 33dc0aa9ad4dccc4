"""Deals a batch's requests out to their content types."""

from ttld.base.batch cimport Batch, Request, drop_text


def split_by_type(Batch batch not None, list parts not None):
    cdef Batch part
    cdef Request request
    cdef Py_ssize_t position
    for part in parts:
        part.count = 0
    for position in range(batch.count):
        request = batch.requests[position]
        if request.content_type >= len(parts):
            raise IndexError("a request has a content type that is not in the list")
        part = <Batch>parts[request.content_type]
        if part.count == part.capacity:
            part.reserve(1, 0)
        request.content_type = 0
        drop_text(&request)
        part.requests[part.count] = request
        part.count += 1
