"""The brake: an object is purged only while its origin could send it again.

An origin is a host in a zone, with the upstream that its keys name. Its objects are spared while
it is *failing*, which its error lines show, or *silent*, which `fill_rhythm` shows. Behind these,
fills pay for purges, so that an origin that was never seen to work can lose only an overdraft.
"""

cimport cython
from libc.math cimport exp
from libc.string cimport memchr, memcpy, memset

from ttld.base.batch cimport CACHE_STALE, MICROSECONDS, Text, host_of, key_of, zone_of
from ttld.base.containers.key_index cimport NO_ENTRY, find_entry
from ttld.enforce.fill_rhythm cimport (
    SILENT_GAPS, SUSPECT_GAPS, add_fill, add_hit, is_known, lacks_fills,
)

from ttld.base.text import printable

cdef enum:
    MAX_ORIGINS = 16384
    OVERFLOW_ACCOUNTS = 64    # shared by the origins past that limit
    OVERDRAFT = 64
    CREDIT_A_FILL = 4
    CATCH_UP_CREDIT_A_FILL = 2
    SPARE_CREDIT_HITS = 32    # credit that no due key needs fades over this many hits
    OVERDUE_GAPS = 4          # chance does that too, but then the next fill is about to come
    TELLING_PURGES = 4        # with fewer lately, a cache that needs no fills may just be complete
    REMEMBERED_PURGES = 32
    FAILING_SCORE = 4         # each key that fails adds 1
    MAX_SCORE = 8

cdef double SCORE_A_FILL = -0.25    # so an origin fails once over a fifth of its fetches do
# Longer than a proxy waits for an origin, so a hang has shown as errors by then.
cdef int64_t QUIET_US = 300 * MICROSECONDS


@cython.final
cdef class Origins:
    def __cinit__(self):
        self.index = KeyIndex(sizeof(Origin))
        self.number_by_id(0)
        self.shared_credit = OVERDRAFT

    cdef uint16_t number_of(self, Batch batch, const Request* request) except 0 nogil:
        cdef Text upstream = _upstream_in(key_of(batch, request))
        cdef uint64_t id = batch.secret_words[0] ^ (
            <uint64_t>request.host_hash << 32 | request.zone_hash
        )
        cdef Py_ssize_t position
        for position in range(upstream.length):
            id = (id ^ <uint8_t>upstream.start[position]) * 0x100000001B3ULL
        id = _mixed(id)
        cdef uint16_t number = self.number_by_id(id)
        cdef Origin* origin = origin_at(self, number)
        if not origin.is_named and origin.id == id:
            origin.is_named = True
            _copy_name(origin.host, host_of(batch, request))
            _copy_name(origin.zone, zone_of(batch, request))
            _copy_name(origin.upstream, upstream)
        return number

    cdef uint16_t number_by_id(self, uint64_t id) except 0 nogil:
        cdef uint32_t number = find_entry(self.index, id)
        if number == NO_ENTRY and self.index.count >= MAX_ORIGINS:
            id = _mixed(1 + id % OVERFLOW_ACCOUNTS)
            number = find_entry(self.index, id)
        if number == NO_ENTRY:
            number = self.index.insert(id)
            origin_at(self, number).exists = True
        return number

    cdef void begin_batch(self) noexcept nogil:
        self.batch_number += 1
        self.shared_credit = min(self.shared_credit, <double>OVERDRAFT)

    cdef void note_fill(
        self, uint16_t number, const Request* request, int64_t ttl_us
    ) noexcept nogil:
        cdef TroubledKey* key = _troubled_key(self, request)
        if key.hash == request.key_hash ^ request.variant_hash:
            key.hash = 0
        _note_fill(self, number, request.time_us, ttl_us)
        _note_fill(self, ALL_ORIGINS, request.time_us, ttl_us)
        if not is_troubled(self, number):
            self.shared_credit += CATCH_UP_CREDIT_A_FILL

    cdef void note_answer(self, uint16_t number) noexcept nogil:
        """A response that is never purged offsets errors, but pays for nothing."""
        cdef Origin* origin = origin_at(self, number)
        origin.error_score = max(origin.error_score + SCORE_A_FILL, 0.0)

    cdef void note_hit(self, uint16_t number, const Request* request) noexcept nogil:
        cdef TroubledKey* key
        _note_hit(self, number, request.time_us)
        _note_hit(self, ALL_ORIGINS, request.time_us)
        if request.cache_state == CACHE_STALE:
            # A background update also serves a stale copy, but then the next one is fresh.
            key = _claim_troubled_key(self, request)
            if 0 <= request.logged_us - key.stale_us < MICROSECONDS:
                self.note_error(number, request, request.time_us)
            key.stale_us = request.logged_us

    cdef void note_error(
        self, uint16_t number, const Request* request, int64_t now_us
    ) noexcept nogil:
        cdef Origin* origin = _touch(self, number, now_us)
        cdef TroubledKey* key = _claim_troubled_key(self, request)
        origin.last_error_us = now_us
        # One broken URL is no outage, however often it is asked for.
        if not key.has_failed:
            key.has_failed = True
            origin.error_score = min(origin.error_score + 1, <double>MAX_SCORE)
            if origin.error_score >= FAILING_SCORE:
                _begin_trouble(self, origin, FAILING, now_us)

    cdef void review(self, int64_t now_us) noexcept nogil:
        """What time alone changes. It looks at each origin once a second at most."""
        cdef uint32_t number
        cdef Origin* origin
        if now_us - self.reviewed_us < MICROSECONDS:
            return
        self.reviewed_us = now_us
        for number in range(ALL_ORIGINS, self.index.entry_end):
            origin = origin_at(self, number)
            if not origin.exists:
                continue
            _let_time_pass(self, origin, now_us)
            if origin.is_idle and not (origin.keys or origin.is_ready or number == ALL_ORIGINS):
                _end_trouble(self, origin)
                self.index.remove(number)
            else:
                self.mark_ready(number)

    cdef bint pay(self, uint16_t number, Payment payment) noexcept nogil:
        """Whether one of this origin's objects may be purged now. If so, it is paid for."""
        cdef Origin* origin = origin_at(self, number)
        cdef bint is_by_fills = payment == BY_FILLS or payment == BACKLOG_BY_FILLS
        if is_by_fills and not origin.trouble and _is_overdue(self, origin):
            _excuse_missing_fills(origin)
        cdef bint is_shared = payment != FREE and not (payment == BY_FILLS and origin.credit >= 1)
        if (
            is_troubled(self, number)
            or (number == ALL_ORIGINS and self.troubled_count)
            or lacks_fills(&origin.rhythm, SUSPECT_GAPS)
            or lacks_fills(&origin_at(self, ALL_ORIGINS).rhythm, SUSPECT_GAPS)
            or (is_shared and self.shared_credit < 1)
            or (
                is_by_fills and not origin.is_idle
                and (origin.credit < 1 - OVERDRAFT or _is_overdue(self, origin))
            )
        ):
            return False
        self.shared_credit -= is_shared
        _note_purge(origin)
        if number != ALL_ORIGINS:
            _note_purge(origin_at(self, ALL_ORIGINS))
        origin.credit = max(origin.credit - is_by_fills, <double>-OVERDRAFT)
        return True

    cdef void refund(self, uint16_t number, double purges) noexcept nogil:
        """For a purge that removed nothing."""
        origin_at(self, number).credit += purges
        self.shared_credit += purges
        self.mark_ready(number)

    cdef void mark_ready(self, uint16_t number) noexcept nogil:
        cdef Origin* origin = origin_at(self, number)
        if origin.is_ready or origin.trouble or not origin.parked.count:
            return
        origin.is_ready, origin.next_ready = True, NO_ENTRY
        if self.first_ready == NO_ENTRY:
            self.first_ready = number
        else:
            origin_at(self, self.last_ready).next_ready = number
        self.last_ready = number

    cdef uint16_t pop_ready(self) noexcept nogil:
        cdef uint16_t number = self.first_ready
        if number != NO_ENTRY:
            origin_at(self, number).is_ready = False
            self.first_ready = origin_at(self, number).next_ready
        return number

    def __len__(self):
        return self.index.count - 1

    @property
    def are_all_spared(self):
        return origin_at(self, ALL_ORIGINS).trouble or 0 < len(self) <= self.troubled_count

    def forget_types(self):
        self.changes += 1
        for number in range(ALL_ORIGINS, self.index.entry_end):
            memset(origin_at(self, number).types, 0, sizeof(uint64_t) * TYPE_WORDS)

    def troubles(self, Py_ssize_t max_names):
        cdef uint64_t failing[TYPE_WORDS]
        cdef uint64_t silent[TYPE_WORDS]
        cdef Origin* origin
        cdef uint32_t number, count = 0
        cdef int word
        memset(failing, 0, sizeof(failing))
        memset(silent, 0, sizeof(silent))
        names = []
        for number in range(ALL_ORIGINS + 1, self.index.entry_end if self.troubled_count else 0):
            origin = origin_at(self, number)
            if origin.trouble:
                count += 1
                for word in range(TYPE_WORDS):
                    if origin.trouble == FAILING:
                        failing[word] |= origin.types[word]
                    else:
                        silent[word] |= origin.types[word]
                if count <= max_names:
                    names.append(_name_of(origin))
        if origin_at(self, ALL_ORIGINS).trouble and not count:
            return len(self), ["every origin"], 0, (<object>1 << 64 * TYPE_WORDS) - 1
        return count, names, _as_int(failing), _as_int(silent)

    def names_with_missed_purges(self, Py_ssize_t max_names):
        cdef uint32_t number, most = 1
        for number in range(ALL_ORIGINS + 1, self.index.entry_end):
            most = max(most, origin_at(self, number).missed_purges)
        names = []
        for number in range(ALL_ORIGINS + 1, self.index.entry_end):
            if 10 * <uint64_t>origin_at(self, number).missed_purges >= most:
                names.append(_name_of(origin_at(self, number)))
                if len(names) == max_names:
                    break
        return names


cdef inline bint _is_overdue(Origins self, const Origin* origin) noexcept nogil:
    """A hang can hold up every client. Then time passes and TTLs run out with hardly a hit."""
    cdef int64_t waited_us = origin_at(self, ALL_ORIGINS).last_line_us - origin.rhythm.last_fill_us
    return is_known(&origin.rhythm) and waited_us > OVERDUE_GAPS * origin.rhythm.mean_gap_us


cdef inline void _note_purge(Origin* origin) noexcept nogil:
    origin.recent_purges = min(origin.recent_purges + 1, <double>REMEMBERED_PURGES)


cdef inline void _excuse_missing_fills(Origin* origin) noexcept nogil:
    """Only purges can show whether a complete cache's origin works. It may risk its overdraft."""
    if origin.recent_purges < TELLING_PURGES:
        memset(&origin.rhythm, 0, sizeof(FillRhythm))
        origin.credit = min(origin.credit, 0.0)


cdef inline Origin* _touch(Origins self, uint16_t number, int64_t now_us) noexcept nogil:
    cdef Origin* origin = origin_at(self, number)
    if origin.batch_number != self.batch_number:
        # Only now is it known which keys the last batch made due.
        if origin.credit > origin.due_keys and is_known(&origin.rhythm):
            origin.credit = origin.due_keys + (origin.credit - origin.due_keys) * exp(
                -<double>origin.batch_hits / SPARE_CREDIT_HITS
            )
        origin.batch_number, origin.batch_hits = self.batch_number, 0
    origin.last_line_us, origin.is_idle = max(now_us, 1), False
    if origin.recovers_at_us and now_us >= origin.recovers_at_us:
        _end_trouble(self, origin)
    return origin


cdef inline void _note_fill(
    Origins self, uint16_t number, int64_t now_us, int64_t ttl_us
) noexcept nogil:
    cdef Origin* origin = _touch(self, number, now_us)
    cdef uint32_t gap_requests = origin.rhythm.hits + 1
    add_fill(&origin.rhythm, now_us, origin.trouble != FAILING)
    self.note_answer(number)
    origin.recent_purges = max(origin.recent_purges * (1 - 1.0 / REMEMBERED_PURGES) - 0.25, 0.0)
    origin.renewed_us = now_us
    if not origin.trouble:
        origin.is_catching_up &= origin.parked.count > 0 or origin.credit < 0
        origin.credit += _credit_for_fill(origin, gap_requests)
        self.mark_ready(number)
    elif not origin.recovers_at_us and (origin.trouble == SILENT or origin.error_score == 0):
        # The requests that waited come all at once, and the simulated cache has to fill again.
        origin.recovers_at_us = now_us + min(now_us - origin.troubled_since_us, ttl_us, QUIET_US)


cdef inline double _credit_for_fill(const Origin* origin, uint32_t gap_requests) noexcept nogil:
    """A backlog goes at the usual rate of fills. Real ones are fewer while it is still cached."""
    if not origin.is_catching_up:
        return CREDIT_A_FILL
    if not origin.healthy_gap_requests:
        return CATCH_UP_CREDIT_A_FILL
    return min(1 + gap_requests / origin.healthy_gap_requests, 2.0 * CREDIT_A_FILL)


cdef inline void _note_hit(Origins self, uint16_t number, int64_t now_us) noexcept nogil:
    cdef Origin* origin = _touch(self, number, now_us)
    origin.batch_hits += 1
    add_hit(&origin.rhythm, now_us)
    if not origin.trouble and lacks_fills(&origin.rhythm, SUSPECT_GAPS):
        _excuse_missing_fills(origin)
    if (origin.recovers_at_us or not origin.trouble) and lacks_fills(&origin.rhythm, SILENT_GAPS):
        _begin_trouble(self, origin, SILENT, now_us)


cdef void _begin_trouble(
    Origins self, Origin* origin, Trouble trouble, int64_t now_us
) noexcept nogil:
    if not origin.trouble:
        origin.troubled_since_us = now_us
        self.troubled_count += 1
        if not origin.is_catching_up:
            origin.healthy_gap_requests = origin.rhythm.requests.mean * is_known(&origin.rhythm)
    self.changes += origin.trouble != trouble
    origin.trouble, origin.recovers_at_us = trouble, 0


cdef void _end_trouble(Origins self, Origin* origin) noexcept nogil:
    if origin.trouble:
        origin.trouble, origin.recovers_at_us = NO_TROUBLE, 0
        origin.credit, origin.is_catching_up = -OVERDRAFT, True
        self.troubled_count -= 1
        self.changes += 1


cdef void _let_time_pass(Origins self, Origin* origin, int64_t now_us) noexcept nogil:
    if origin.recovers_at_us and now_us >= origin.recovers_at_us:
        _end_trouble(self, origin)
    if now_us - origin.last_error_us < QUIET_US and origin.trouble == FAILING:
        return
    origin.renewed_us = origin.renewed_us or now_us
    # One that was restored has had no line yet.
    origin.is_idle = now_us - (origin.last_line_us or origin.renewed_us) >= QUIET_US
    if origin.is_idle or (origin.trouble and now_us - origin.troubled_since_us >= QUIET_US):
        # It has no more misses, which is no fault.
        if not origin.recovers_at_us:
            _end_trouble(self, origin)
        memset(&origin.rhythm, 0, sizeof(FillRhythm))
        origin.error_score = 0
    if not origin.is_idle and not origin.trouble and now_us - origin.renewed_us >= QUIET_US:
        # With no purges there may never be a fill, so try a few.
        origin.renewed_us, origin.credit = now_us, max(origin.credit, 0.0)
        self.shared_credit = max(self.shared_credit, <double>OVERDRAFT)


cdef inline TroubledKey* _troubled_key(Origins self, const Request* request) noexcept nogil:
    return &self.troubled_keys[(request.key_hash ^ request.variant_hash) % TROUBLED_KEYS]


cdef inline TroubledKey* _claim_troubled_key(Origins self, const Request* request) noexcept nogil:
    cdef TroubledKey* key = _troubled_key(self, request)
    if key.hash != request.key_hash ^ request.variant_hash:
        key[0] = TroubledKey(request.key_hash ^ request.variant_hash, -MICROSECONDS, False)
    return key


cdef inline Text _upstream_in(Text key) noexcept nogil:
    """The `backend` of nginx's default key, `http://backend/path`."""
    cdef const char* colon = <const char*>memchr(key.start, c':', min(key.length, 6))
    cdef const char* end = key.start + min(key.length, <Py_ssize_t>NAME_BYTES)
    if not colon or end - colon < 3 or colon[1] != c'/' or colon[2] != c'/':
        return Text(key.start, 0)
    cdef const char* slash = <const char*>memchr(colon + 3, c'/', end - colon - 3)
    return Text(colon + 3, slash - colon - 3 if slash else 0)


cdef inline uint64_t _mixed(uint64_t bits) noexcept nogil:
    bits = (bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL
    bits = (bits ^ bits >> 29) * 0xBF58476D1CE4E5B9ULL
    return bits ^ bits >> 32


cdef inline void _copy_name(char* name, Text text) noexcept nogil:
    memcpy(name, text.start, min(text.length, NAME_BYTES - 1))


cdef str _name_of(Origin* origin):
    cdef bytes host = origin.host, zone = origin.zone, upstream = origin.upstream
    # What comes before an @ could be a password.
    upstream = upstream.rpartition(b"@")[2]
    name = printable(host or upstream) or "a host that the log does not name"
    if host and upstream and upstream != host:
        name += f" (upstream {printable(upstream)})"
    return f"{name} in zone {printable(zone)}" if zone else name


cdef object _as_int(const uint64_t* words):
    return int.from_bytes((<const char*>words)[:8 * TYPE_WORDS], "little")
