cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from ttld.base.batch cimport Batch, Request, Text
from ttld.logs.content_types cimport TypeMatcher
from ttld.logs.globs cimport Globs
from ttld.logs.formats.scanner cimport (
    MAX_LINE, RESULT_COUNT, Fields, LineResult, NameTable, Notation,
)
from ttld.logs.key_signs cimport KeySigns
from ttld.logs.timeline cimport Timeline

cdef enum:
    NO_ARRIVAL = -1
    MEMO_BYTES = 40

cdef struct KnownStatus:
    uint64_t head
    uint64_t tail
    int length
    int state


@cython.final
cdef class Interpreter:
    cdef Timeline timeline
    cdef TypeMatcher types
    cdef NameTable methods
    cdef uint8_t[1000] counted_statuses
    cdef bint drop_query
    cdef Globs drop_params
    cdef int64_t[<int>RESULT_COUNT] counts
    cdef public bint keep_uncounted
    cdef readonly int64_t keys_from_urls
    cdef readonly int64_t purge_lines
    cdef readonly bint has_seen_a_size
    cdef readonly int64_t unknown_word_count
    cdef readonly dict unknown_words
    cdef readonly KeySigns key_signs

    # The line at hand. A reader's streams take turns, so they share this room.
    cdef Fields fields
    cdef Request request
    cdef Text key
    cdef Text key_host    # starts at NULL until something needs it
    cdef bint is_head
    cdef bint has_unknown_word
    cdef bint is_cacheable_method
    cdef char[<int>MAX_LINE] payload_room
    cdef char[<int>MAX_LINE] field_room
    cdef char[3 * <int>MAX_LINE + 8] key_room  # a query may be borrowed from a second URL

    # Busy logs repeat a time of day on many lines.
    cdef char[<int>MEMO_BYTES] memo_text
    cdef Py_ssize_t memo_length
    cdef Notation memo_notation
    cdef int64_t memo_time_us
    # And they have few cache statuses.
    cdef KnownStatus[64] known_statuses

    cdef int interpret(self, const Notation* notation, int64_t arrival_us) except -1 nogil
    cdef int count_unknown_word(self) except -1 nogil
