cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from ttld.base.batch cimport Batch, Request
from ttld.base.containers.key_index cimport KeyIndex, entry_at
from ttld.enforce.fill_rhythm cimport FillRhythm
from ttld.enforce.purge_key cimport KeyList

cdef enum:
    ALL_ORIGINS = 1           # the account of all together, and of saved keys that name no origin
    TYPE_WORDS = 4
    NAME_BYTES = 64
    TROUBLED_KEYS = 4096

cdef enum Trouble:
    NO_TROUBLE = 0
    SILENT = 1
    FAILING = 2

cdef enum Payment:
    FREE                      # an eviction that makes room for a fill
    BY_FILLS                  # a TTL that ran out
    BACKLOG                   # an eviction that a pause held back
    BACKLOG_BY_FILLS          # a TTL that ran out in a pause

cdef struct Origin:
    uint64_t id
    int64_t last_line_us
    int64_t last_error_us
    int64_t troubled_since_us
    int64_t recovers_at_us    # 0 until the trouble is over
    int64_t renewed_us        # when its overdraft was last forgiven
    FillRhythm rhythm
    double healthy_gap_requests  # from one fill to the next, before its trouble. 0 if not known
    double credit             # purges that its fills have paid for
    double error_score
    double recent_purges      # fades with each fill
    uint64_t batch_number
    uint32_t batch_hits
    uint32_t keys
    uint32_t due_keys
    uint32_t missed_purges
    KeyList parked            # due keys that it could not pay for
    uint64_t types[TYPE_WORDS]  # a bit for each content type that it serves
    uint16_t next_ready
    uint8_t is_ready
    uint8_t exists
    uint8_t is_named
    uint8_t trouble
    uint8_t is_catching_up
    uint8_t is_idle
    char host[NAME_BYTES]
    char zone[NAME_BYTES]
    char upstream[NAME_BYTES]

cdef struct TroubledKey:
    uint64_t hash
    int64_t stale_us
    bint has_failed


@cython.final
cdef class Origins:
    cdef KeyIndex index
    cdef TroubledKey troubled_keys[TROUBLED_KEYS]
    cdef double shared_credit
    cdef uint64_t batch_number
    cdef int64_t reviewed_us
    cdef uint16_t first_ready   # of the origins whose parked keys are worth another look
    cdef uint16_t last_ready
    cdef uint32_t troubled_count
    cdef readonly uint64_t changes

    cdef uint16_t number_of(self, Batch batch, const Request* request) except 0 nogil
    cdef uint16_t number_by_id(self, uint64_t id) except 0 nogil
    cdef void begin_batch(self) noexcept nogil
    cdef void note_fill(
        self, uint16_t number, const Request* request, int64_t ttl_us
    ) noexcept nogil
    cdef void note_answer(self, uint16_t number) noexcept nogil
    cdef void note_hit(self, uint16_t number, const Request* request) noexcept nogil
    cdef void note_error(
        self, uint16_t number, const Request* request, int64_t now_us
    ) noexcept nogil
    cdef void review(self, int64_t now_us) noexcept nogil
    cdef bint pay(self, uint16_t number, Payment payment) noexcept nogil
    cdef void refund(self, uint16_t number, double purges) noexcept nogil
    cdef void mark_ready(self, uint16_t number) noexcept nogil
    cdef uint16_t pop_ready(self) noexcept nogil


cdef inline Origin* origin_at(Origins origins, uint16_t number) noexcept nogil:
    return <Origin*>entry_at(origins.index, number)


cdef inline void note_type(Origins origins, uint16_t number, uint16_t content_type) noexcept nogil:
    cdef Origin* origin = origin_at(origins, number)
    cdef uint64_t bit = <uint64_t>1 << (content_type & 63)
    if content_type < 64 * TYPE_WORDS and not origin.types[content_type >> 6] & bit:
        origin.types[content_type >> 6] |= bit
        origins.changes += origin.trouble != NO_TROUBLE


cdef inline bint is_troubled(Origins origins, uint16_t number) noexcept nogil:
    return origin_at(origins, number).trouble or origin_at(origins, ALL_ORIGINS).trouble
