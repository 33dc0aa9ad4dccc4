"""Turns drawn requests into log lines or a batch."""

import time

cimport cython
from libc.stdint cimport int64_t, uint16_t, uint64_t
from libc.string cimport memcpy

from ttld.base.batch cimport BYTES_NOT_LOGGED, MICROSECONDS, Batch, Request, Text
from ttld.workloads.source cimport CHUNK_REQUESTS, MAX_KINDS, Drawn, RequestSource

cdef enum:
    MAX_PIECE_BYTES = 200
    MAX_LINE_BYTES = 4 * MAX_PIECE_BYTES + 100

cdef struct Piece:
    Py_ssize_t length
    char text[MAX_PIECE_BYTES]

cdef const char* MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"
# The spare row lets `put_number` copy four bytes from anywhere in the last one.
cdef char FOUR_DIGITS[10_001][4]
cdef bytes all_digits = b"".join([b"%04d" % number for number in range(10_000)])
memcpy(FOUR_DIGITS, <const char*>all_digits, len(all_digits))


cdef int set_piece(Piece* piece, bytes text) except -1:
    if len(text) > MAX_PIECE_BYTES:
        raise ValueError(f"the text of a kind of object is too long: {text!r}")
    piece.length = len(text)
    memcpy(piece.text, <const char*>text, piece.length)
    return 0


cdef inline char* put_piece(char* out, const Piece* piece) noexcept nogil:
    # A copy of fixed length is much faster, and the next piece overwrites the excess.
    memcpy(out, piece.text, 32)
    if piece.length > 32:
        memcpy(out, piece.text, piece.length)
    return out + piece.length


cdef char* put_number(char* out, uint64_t number) noexcept nogil:
    cdef int length = 1 + (number >= 10) + (number >= 100) + (number >= 1000)
    cdef const char* digits = FOUR_DIGITS[number % 10_000]
    if number >= 10_000:
        out, length = put_number(out, number // 10_000), 4
    memcpy(out, digits + 4 - length, 4)
    return out + length


@cython.final
cdef class LineWriter:
    cdef Piece pieces[MAX_KINDS][4]
    cdef Piece second_text
    cdef int64_t second
    cdef bint clf_time
    cdef bytearray buffer

    def __cinit__(self, pieces_by_kind, bint clf_time):
        for kind, pieces in enumerate(pieces_by_kind):
            for position in range(4):
                set_piece(&self.pieces[kind][position], pieces[position].encode())
        self.clf_time = clf_time
        self.second = -1
        self.buffer = bytearray(CHUNK_REQUESTS * MAX_LINE_BYTES)

    cdef int start_second(self, int64_t second) except -1:
        cdef char* digits
        self.second = second
        if not self.clf_time:
            digits = self.second_text.text
            self.second_text.length = put_number(digits, second) - digits
            return 0
        year, month, day, hour, minute, seconds = time.gmtime(second)[:6]
        name = MONTHS[3 * month - 3 : 3 * month]
        text = b"%02d/%s/%d:%02d:%02d:%02d +0000" % (day, name, year, hour, minute, seconds)
        return set_piece(&self.second_text, text)

    def write(self, RequestSource source not None):
        cdef char* start = self.buffer
        cdef char* out = start
        cdef const Drawn* request
        cdef const Piece* pieces
        cdef Py_ssize_t position
        for position in range(source.count):
            request = &source.drawn[position]
            pieces = self.pieces[request.kind]
            if request.time_us // MICROSECONDS != self.second:
                self.start_second(request.time_us // MICROSECONDS)
            out = put_piece(put_piece(out, &pieces[0]), &self.second_text)
            if not self.clf_time:
                # The leading 1 keeps the fraction's zeros, and gives way to the point.
                put_number(out, MICROSECONDS + request.time_us % MICROSECONDS)
                out[0] = c"."
                out += 7
            out = put_number(put_piece(out, &pieces[1]), request.object_id)
            out = put_number(put_piece(out, &pieces[2]), request.size_bytes)
            out = put_piece(out, &pieces[3])
        return start[:out - start]


def fill_batch(Batch batch not None, RequestSource source not None, path_ends, content_types):
    cdef Piece ends[MAX_KINDS][2]
    cdef uint16_t types[MAX_KINDS]
    cdef char room[MAX_LINE_BYTES]
    cdef char* key = room
    cdef char* key_end
    cdef const Drawn* drawn
    cdef Request* request
    cdef Py_ssize_t position
    for position, (prefix, suffix) in enumerate(path_ends):
        set_piece(&ends[position][0], prefix.encode())
        set_piece(&ends[position][1], suffix.encode())
        types[position] = content_types[position]
    for position in range(source.count):
        drawn = &source.drawn[position]
        key_end = put_number(put_piece(key, &ends[drawn.kind][0]), drawn.object_id)
        key_end = put_piece(key_end, &ends[drawn.kind][1])
        request = batch.add(Text(key, key_end - key), NULL)
        request.time_us = request.logged_us = drawn.time_us
        request.size_bytes = drawn.size_bytes
        request.sent_bytes = BYTES_NOT_LOGGED
        request.content_type = types[drawn.kind]
