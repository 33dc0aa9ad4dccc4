cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from ttld.base.batch cimport MICROSECONDS, Request, Text
from ttld.logs.formats.scanner cimport Fields

# `key_warnings.py` explains each.
cdef struct Signs:
    int32_t requests
    int32_t keys
    int32_t first_sightings
    int32_t first_sightings_known
    int32_t twins_of_fills
    int32_t twins_of_fills_known
    int32_t files_with_known_twins
    int32_t twins_by_address
    int32_t sized_repeats
    int32_t size_flips
    int32_t size_flips_on_hits
    int32_t busy_keys
    int32_t flipping_keys
    int32_t keys_often_hit
    int32_t early_misses
    int32_t range_repeats
    int32_t range_misses

cdef struct WatchedKey:
    uint32_t size
    uint32_t[3] recurring_sizes
    uint16_t recurring_count
    uint16_t repeats
    uint16_t flips
    uint16_t hits
    uint16_t last_seen      # these six count requests
    uint16_t filled_at
    uint16_t longest_age    # of a copy that was hit
    uint16_t longest_pause  # that a copy outlasted
    uint16_t doubted_age    # of the copy at a miss that may yet turn out to be early
    uint16_t doubted_pause
    uint8_t last_state
    uint8_t was_partial
    uint8_t is_text

cdef struct Slot:
    uint32_t tag
    uint32_t value


@cython.final
cdef class KeySigns:
    cdef Slot* slots
    cdef WatchedKey* keys
    cdef Signs current
    cdef Signs previous
    cdef int64_t rest  # requests until the next stretch is watched
    cdef int64_t resume_us

    cdef int observe(self, const Request* request, Text key, const Fields* fields) except -1 nogil
    cdef int start_stretch(self) except -1 nogil
    cdef Slot* slot_of(self, uint64_t name_hash) noexcept nogil
    cdef void see_new_key(self, const Request* request, Text key, uint32_t size) noexcept nogil
    cdef void see_repeat(
        self, WatchedKey* watched, const Request* request, Text key, uint32_t size
    ) noexcept nogil
    cdef bint is_flip(self, WatchedKey* watched, uint64_t key_hash, uint32_t size) noexcept nogil
    cdef void see_state(self, WatchedKey* watched, const Request* request, bint same) noexcept nogil


cdef inline bint is_watching(KeySigns signs, int64_t arrival_us) noexcept nogil:
    """Called for each request. A live log is watched again after some minutes at the latest."""
    if signs.rest == 0:
        return True
    signs.rest -= 1
    if arrival_us >= 0:
        if signs.resume_us == 0:
            signs.resume_us = arrival_us + 600 * <int64_t>MICROSECONDS
        elif arrival_us > signs.resume_us:
            signs.rest = 0
    return False
