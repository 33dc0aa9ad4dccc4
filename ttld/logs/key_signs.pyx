"""Counts the signs that a log's keys are not the proxy's. `key_warnings.py` judges them.

It watches a stretch of requests closely, and then rests for many more. So its memory is fixed and
its cost is small. Every stretch starts from nothing, as if on a warm cache.
"""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memset

from ttld.base.batch cimport CACHE_HIT, CACHE_MISS, CACHE_NOT_LOGGED, PROXY_HIT
from ttld.base.label_hash cimport hash_label
from ttld.base.memory cimport resized
from ttld.logs.formats.scanner cimport SIZE, TARGET_FIELDS, NameTable, has, look_up
from ttld.logs.spans cimport (
    Cursor, after_last, end_of, find, has_shape, hash_name, is_digit, skip_digits, span,
)

from ttld.logs.fields.mime_types import MIME_TYPES

cdef enum:
    STRETCH_REQUESTS = 20_000
    REST_REQUESTS = 2_000_000
    SLOT_COUNT = 1 << 16  # a request adds two entries at most
    OFTEN_HIT = 4
    BUSY_REPEATS = 10
    NO_PAUSE = 3  # no cache evicts an object within this many requests
    # Of the slot of a file: a last part of a path, and a size.
    WAS_FILLED = 1
    HAS_KNOWN_TWIN = 2
    ADDRESS_SHIFT = 2

cdef enum SlotKind:
    OF_KEY = 1   # its value is a place in `keys`
    OF_FILE = 2
    OF_SIZE = 3  # its value counts a key's changes to that size

# What a server may compress for some clients and not for others. Unknown endings count as text.
cdef NameTable IS_TEXT = NameTable({
    extension: mime.startswith(("text/", "font/")) or mime.endswith(("xml", "json", "wasm", "url"))
    for extension, mime in MIME_TYPES.items()
})


cdef inline uint64_t _named(SlotKind kind, uint64_t name_hash) noexcept nogil:
    """The kind is part of the tag, so that no collision can pass one kind's value for another's."""
    name_hash *= 0x9E3779B97F4A7C15ULL
    return (name_hash ^ name_hash >> 29) & ~3ULL | kind


cdef inline Cursor _skip_address(Cursor at, Cursor end) noexcept nogil:
    """Past an IPv4 address, or `at`."""
    cdef Cursor start = at
    cdef int _dot
    for _dot in range(3):
        at = skip_digits(at, end)
        if not has_shape(at, end, b".9"):
            return start
        at += 1
    return skip_digits(at, end)


cdef inline Text _find_address(Text key) noexcept nogil:
    """The first IPv4 address in the key, or else a start such as `2001:db8::1`. Or nothing."""
    cdef Cursor end = end_of(key), at = find(key.start, end, c'.'), start
    while at < end:
        start = at
        while start > key.start and is_digit((start - 1)[0]):
            start -= 1
        if start < at and _skip_address(start, end) > start:
            return span(start, _skip_address(start, end))
        at = find(at + 1, end, c'.')
    end = find(key.start, end, c'/')
    at = find(key.start, end, c':')
    return span(key.start, end if at < end and find(at + 1, end, c':') < end else key.start)


cdef inline Text _file_name(Text key, Text address) noexcept nogil:
    """The last part of the path, up to any address. A key with no path has none."""
    cdef Cursor end = find(key.start, end_of(key), c'?'), start = after_last(key.start, end, c'/')
    if start == key.start:
        return span(start, start)
    return span(start, address.start if address.length and start <= address.start < end else end)


cdef inline bint _is_text(Text name) noexcept nogil:
    cdef Cursor end = end_of(name), ending = after_last(name.start, end, c'.')
    return ending == name.start or look_up(IS_TEXT, hash_name(0, ending, end)) != 0


cdef inline bint _differ(uint32_t first, uint32_t second) noexcept nogil:
    """By more than headers or a date in a page would make them."""
    return max(first, second) - min(first, second) > 64 + max(first, second) // 50


cdef inline bint _may_be_encodings(WatchedKey* watched) noexcept nogil:
    """Plain text is 2 to 12 times its gzip, which is up to a third larger than its Brotli."""
    cdef const uint32_t* sizes = watched.recurring_sizes
    cdef uint32_t third = sizes[2] if watched.recurring_count == 3 else sizes[1]
    cdef double low = min(sizes[0], sizes[1], third), high = max(sizes[0], sizes[1], third)
    cdef double middle = <double>sizes[0] + sizes[1] + third - low - high
    if not watched.is_text or watched.recurring_count > 3:
        return False
    if watched.recurring_count == 2:
        return high <= 1.33 * low or 2 * low <= high <= 12 * low
    return middle <= 1.33 * low and 2 * middle <= high <= 12 * middle


cdef inline bint _is_flipping(const WatchedKey* watched) noexcept nogil:
    return watched.repeats >= BUSY_REPEATS and 8 * watched.flips >= watched.repeats


@cython.final
cdef class KeySigns:
    def __dealloc__(self):
        free(self.slots)
        free(self.keys)

    def stretches(self):
        return [self.previous, self.current]

    cdef int start_stretch(self) except -1 nogil:
        if self.keys == NULL:
            self.slots = <Slot*>resized(self.slots, SLOT_COUNT * sizeof(Slot))
            self.keys = <WatchedKey*>resized(NULL, (STRETCH_REQUESTS + 1) * sizeof(WatchedKey))
        memset(self.slots, 0, SLOT_COUNT * sizeof(Slot))
        return 0

    cdef inline Slot* slot_of(self, uint64_t name_hash) noexcept nogil:
        """For a hash from `_named`. A new slot has the value 0."""
        cdef uint32_t tag = <uint32_t>name_hash, position = name_hash >> 48
        while self.slots[position].tag and self.slots[position].tag != tag:
            position = (position + 1) % SLOT_COUNT
        self.slots[position].tag = tag
        return &self.slots[position]

    cdef int observe(self, const Request* request, Text key, const Fields* fields) except -1 nogil:
        if self.current.requests == 0:
            self.start_stretch()
        self.current.requests += 1
        cdef uint64_t key_hash = request.key_hash + request.variant_hash
        cdef Slot* slot = self.slot_of(_named(OF_KEY, key_hash))
        cdef uint32_t size = 0 if request.size_is_partial else <uint32_t>request.size_bytes
        cdef WatchedKey* watched
        if slot.value == 0:
            self.current.keys += 1
            slot.value = self.current.keys
            memset(&self.keys[slot.value], 0, sizeof(WatchedKey))
            # A trace with no URLs and no cache status has nothing more to show.
            if fields.present & TARGET_FIELDS or request.cache_state != CACHE_NOT_LOGGED:
                self.see_new_key(request, key, size)
        watched = &self.keys[slot.value]
        # A download that was broken off ends at the end of a buffer.
        if size < watched.size and size % 4096 == 0 and not has(fields, SIZE):
            size = 0
        if request.cache_state != CACHE_NOT_LOGGED:
            self.see_state(watched, request, size == 0 or not _differ(size, watched.size))
        if size and watched.size:
            self.see_repeat(watched, request, key, size)
        watched.size = size or watched.size
        watched.last_seen = self.current.requests
        if self.current.requests == STRETCH_REQUESTS:
            self.previous, self.rest, self.resume_us = self.current, REST_REQUESTS, 0
            memset(&self.current, 0, sizeof(Signs))
        return 0

    cdef void see_new_key(self, const Request* request, Text key, uint32_t size) noexcept nogil:
        """A twin is a new key for a file that was already seen under another key."""
        if size == 0:
            return
        cdef Text address = _find_address(key)
        cdef Slot* file = self.slot_of(_named(OF_FILE, hash_label(_file_name(key, address)) + size))
        cdef uint32_t address_hash = <uint32_t>hash_label(address) >> ADDRESS_SHIFT | 1
        # Every state but a plain miss shows that the proxy had the object.
        cdef bint is_known = request.cache_state not in (CACHE_NOT_LOGGED, CACHE_MISS)
        if file.value == 0:
            file.value = address_hash << ADDRESS_SHIFT | (request.cache_state == CACHE_MISS)
            self.current.first_sightings += request.cache_state != CACHE_NOT_LOGGED
            self.current.first_sightings_known += is_known
            return
        if file.value >> ADDRESS_SHIFT != address_hash and address.length:
            self.current.twins_by_address += request.cache_state != CACHE_MISS
        if file.value & WAS_FILLED and request.cache_state != CACHE_NOT_LOGGED:
            self.current.twins_of_fills += 1
            self.current.twins_of_fills_known += is_known
            if is_known and not file.value & HAS_KNOWN_TWIN:
                file.value |= HAS_KNOWN_TWIN
                self.current.files_with_known_twins += 1

    cdef void see_repeat(
        self, WatchedKey* watched, const Request* request, Text key, uint32_t size
    ) noexcept nogil:
        self.current.sized_repeats += 1
        self.current.flipping_keys -= _is_flipping(watched)
        watched.repeats += 1
        self.current.busy_keys += watched.repeats == BUSY_REPEATS
        if _differ(size, watched.size):
            if watched.recurring_count == 0:
                watched.is_text = _is_text(_file_name(key, span(key.start, key.start)))
            if self.is_flip(watched, request.key_hash + request.variant_hash, size):
                watched.flips += 1
                self.current.size_flips += 1
                self.current.size_flips_on_hits += request.proxy_status == PROXY_HIT
        self.current.flipping_keys += _is_flipping(watched)

    cdef bint is_flip(self, WatchedKey* watched, uint64_t key_hash, uint32_t size) noexcept nogil:
        """The key's size has changed. An edited page never gets its old size back."""
        cdef Slot* seen
        if watched.recurring_count == 0:
            seen = self.slot_of(_named(OF_SIZE, key_hash + watched.size))
            seen.value = max(seen.value, 1)
        seen = self.slot_of(_named(OF_SIZE, key_hash + size))
        seen.value += 1
        if seen.value == 2:
            if watched.recurring_count < 3:
                watched.recurring_sizes[watched.recurring_count] = size
            watched.recurring_count += 1
        return seen.value >= 2 and watched.recurring_count >= 2 and not _may_be_encodings(watched)

    cdef void see_state(
        self, WatchedKey* watched, const Request* request, bint same
    ) noexcept nogil:
        """A miss is early if this key's copies outlive both its age and its pause by far."""
        cdef uint16_t now = self.current.requests
        cdef uint16_t age = now - watched.filled_at, pause = now - watched.last_seen
        if request.status == 206 and watched.was_partial:
            self.current.range_repeats += 1
            self.current.range_misses += request.cache_state == CACHE_MISS
        if request.proxy_status == PROXY_HIT:
            watched.hits += 1
            self.current.keys_often_hit += watched.hits == OFTEN_HIT
            if watched.last_seen:
                watched.longest_pause = max(watched.longest_pause, pause)
                if watched.filled_at:
                    watched.longest_age = max(watched.longest_age, age)
        else:
            if request.cache_state == CACHE_MISS and watched.last_state == CACHE_HIT and same:
                if watched.filled_at and request.status != 206:
                    watched.doubted_age, watched.doubted_pause = age, pause
            watched.filled_at = now
        if watched.doubted_age and watched.longest_age > 4 * <int>watched.doubted_age:
            if watched.doubted_pause <= NO_PAUSE or (
                watched.longest_pause > 2 * <int>watched.doubted_pause
            ):
                self.current.early_misses += 1
                watched.doubted_age = 0
        watched.last_state, watched.was_partial = request.cache_state, request.status == 206
