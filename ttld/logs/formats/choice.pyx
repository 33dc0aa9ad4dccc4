"""Chooses a line's fields among its named values, for every format that has names.

A name only suggests a role. Where several compete, the value that fits best wins, and then the
better name. Values under unknown names fill what is still missing, if their look leaves no doubt.
"""

from cpython.object cimport PyObject
from libc.stdint cimport uint64_t

from ttld.logs.fields.keys cimport split_request_line
from ttld.logs.fields.values cimport *
from ttld.logs.formats.fit cimport *
from ttld.logs.formats.label_table cimport CHOSEN, COMMON, GUESSED, HINT_SHIPPER
from ttld.logs.formats.scanner cimport *
from ttld.logs.spans cimport end_of, find, find_word

cdef enum:
    OUTSIDE_THE_RECORD = 2000  # added to a rank
    FROM_THE_SHIPPER = 300
    SHORTEST_LINE = 20
    MOST_VAIN_LOOKS = 1000

cdef struct Choice:
    uint64_t taken                 # a bit for each role
    Offer* best[<int>ROLE_COUNT]
    int ranks[<int>ROLE_COUNT]
    Offer* other_query             # a URL that lost, but has a query
    uint32_t record
    int depth


cdef inline bint _has(const Choice* choice, int role) noexcept nogil:
    return choice.taken >> role & 1


cdef void _find_record(const Offers* offers, Choice* choice) noexcept nogil:
    """The object that says most about a request. A shipper's own fields lie around it."""
    cdef int best = 0, count, first, other
    cdef uint64_t roles
    cdef const Label* label
    for first in range(offers.count):
        label = offers.known[first].label
        if label.role >= FIELD_COUNT or not (KEY_FIELDS | 1 << STATUS) >> label.role & 1:
            continue
        roles = count = 0
        for other in range(offers.count):
            if offers.known[other].label.record == label.record:
                count += offers.known[other].label.role < TEXT and not (
                    roles >> offers.known[other].label.role & 1
                )
                roles |= 1ULL << offers.known[other].label.role
        if label.role != OBJECT_ID and label.role != STATUS and not (
            label.role == PATH and target_fit(offers.known[first].value) == POOR_FIT
        ):
            count += ROLE_COUNT
        if count > best or (count == best and label.depth < choice.depth):
            best, choice.record, choice.depth = count, label.record, label.depth


cdef inline void _add_text(Offers* offers, Fields* fields, const Offer* text) noexcept nogil:
    cdef Cursor start = text.value.start, end = end_of(text.value)
    if text.value.length >= SHORTEST_LINE and fields.text_count < MAX_TEXTS and (
        find(start, end, c' ') < end or find(start, end, c'\\') < end or start[0] == c'{'
        or find(start, end, c'\t') < end
    ):
        if fields.text_count and fields.texts[fields.text_count - 1].name == text.label.name:
            if find_word(start, end, b" HTTP/") < end:
                offers.repeated = text.label
        fields.texts[fields.text_count] = NamedText(text.value, text.label.name)
        fields.text_count += 1


cdef inline void _consider(Offers* offers, Choice* choice, Offer* new) noexcept nogil:
    cdef const Label* label = new.label
    cdef int role = label.role, rank = label.rank, lead
    cdef Offer* loser = new
    if label.record != choice.record and label.trust != CHOSEN:
        if label.trust >= COMMON and (role == HOST or label.depth >= choice.depth):
            return
        rank += OUTSIDE_THE_RECORD
    if label.trust >= COMMON:
        if role == HOST:
            if not is_the_site(label, new.value, offers.hints):
                return
        elif label.trust == GUESSED and not confirms_guess(new.label, role, new.value):
            return
        if offers.hints & HINT_SHIPPER:
            rank += FROM_THE_SHIPPER
    if _has(choice, role):
        if label == choice.best[role].label and label.depth and label.record == choice.record:
            if role < FIELD_COUNT and (1 << KEY | TARGET_FIELDS) >> role & 1:
                offers.repeated = new.label
        lead = fit_of(role, new.value) - fit_of(role, choice.best[role].value)
        if label.trust == GUESSED and choice.best[role].label.trust < GUESSED and role != TIME:
            lead = 1 if fit_of(role, choice.best[role].value) < FIT else -1
        if lead == 0 or label.trust == CHOSEN:
            lead = choice.ranks[role] - rank + (offers.later_wins and rank == choice.ranks[role])
        if lead > 0:
            loser = choice.best[role]
        if (role == URL or role == PATH) and loser.label.trust < GUESSED:
            if query_of(loser.value).length:
                choice.other_query = loser
        if lead <= 0:
            return
    choice.best[role], choice.ranks[role] = new, rank
    choice.taken |= 1ULL << role


cdef inline void _set(Fields* fields, int field, const Offer* source) noexcept nogil:
    set_named(fields, field, source.value, source.label.name)
    fields.vague = fields.vague & ~(1U << field) | <uint32_t>(source.label.trust >= COMMON) << field


cdef inline void _move(Fields* fields, int field, int to) noexcept nogil:
    set_named(fields, to, fields.values[field], fields.names[field])
    drop_field(fields, field)


cdef inline void _borrow_query(Fields* fields, Text target, PyObject* name) noexcept nogil:
    if not has(fields, QUERY) and query_of(target).length:
        set_named(fields, QUERY, query_of(target), name)


cdef inline void _drop_if_guessed(Fields* fields, const Choice* choice, int field) noexcept nogil:
    """A guess stands only where no other field names the object."""
    if has(fields, field) and fields.present & (1 << KEY | TARGET_FIELDS) != 1U << field:
        if choice.best[field].label.trust == GUESSED:
            drop_field(fields, field)


cdef inline void _settle_target(
    Fields* fields, const Choice* choice, uint32_t chosen
) noexcept nogil:
    """Keep the URL that says the most: `url` is often the path alone, or a rewritten one."""
    cdef Fields request
    cdef Text value
    cdef int field
    if not has(fields, REQUEST):
        field = KEY if has(fields, KEY) else URL if has(fields, URL) else PATH
        value = fields.values[field]
        if value.start[0] != c'/' and (field != KEY or chosen >> KEY & 1):
            if starts_request_line(value.start, end_of(value)):
                _move(fields, field, REQUEST)
    if chosen & TARGET_FIELDS:
        return
    _drop_if_guessed(fields, choice, PATH)
    _drop_if_guessed(fields, choice, URL)
    if has(fields, URL) and has(fields, PATH):
        value = fields.values[<int>URL]
        if value.start[0] == c'/' and is_absolute(fields.values[<int>PATH]):
            _borrow_query(fields, value, fields.names[<int>URL])
            _move(fields, PATH, URL)
        else:
            _borrow_query(fields, fields.values[<int>PATH], fields.names[<int>PATH])
    if has(fields, URL) and has(fields, REQUEST):
        request.present, request.values[<int>REQUEST] = 0, fields.values[<int>REQUEST]
        split_request_line(&request)
        if has(&request, URL) and target_fit(request.values[<int>URL]) != NO_FIT:
            if fields.values[<int>URL].start[0] == c'/':
                drop_field(fields, URL)
            else:
                _borrow_query(fields, request.values[<int>URL], fields.names[<int>REQUEST])
    if choice.other_query != NULL:
        _borrow_query(fields, choice.other_query.value, choice.other_query.label.name)


cdef inline void _settle_size(Fields* fields, const Choice* choice) noexcept nogil:
    cdef const Offer* size = choice.best[<int>SIZE_OR_BYTES]
    cdef bint has_a_better_size = has(fields, SIZE) and choice.best[<int>SIZE].label.trust < COMMON
    cdef bint is_from_a_server = has(fields, STATUS) and not has(fields, KEY) and (
        fields.present & TARGET_FIELDS
    )
    if not has(fields, BYTES) and (has_a_better_size or is_from_a_server):
        _set(fields, BYTES, size)
        if not has_a_better_size:
            drop_field(fields, SIZE)  # nginx's `content_length` is the request's
    elif not has_a_better_size:
        _set(fields, SIZE, size)


cdef inline void _settle_cache_status(Fields* fields, const Choice* choice) noexcept nogil:
    cdef const Offer* flag
    if _has(choice, LOOKED_UP) and not has(fields, CACHE):
        flag = choice.best[<int>LOOKED_UP]
        if is_true(flag.value):
            set_named(fields, CACHE, Text(b"MISS", 4), flag.label.name)
    if _has(choice, VALIDATED) and is_true(choice.best[<int>VALIDATED].value):
        set_named(fields, CACHE, Text(b"REVALIDATED", 11), choice.best[<int>VALIDATED].label.name)
    if _has(choice, CACHEABLE) and has(fields, CACHE):
        flag = choice.best[<int>CACHEABLE]
        if is_false(flag.value):
            set_named(fields, CACHE, Text(b"PASS", 4), flag.label.name)


cdef void _find_target(Offers* offers, Fields* fields, const Choice* choice) noexcept nogil:
    """No known name holds a URL. One value that plainly is one beats a row's `id`."""
    cdef Offer* unknown
    cdef Offer* path = NULL
    cdef int number, paths = 0
    for number in range(offers.unknown_count):
        unknown = &offers.unknown[number]
        _add_text(offers, fields, unknown)
        if starts_request_line(unknown.value.start, end_of(unknown.value)):
            _set(fields, REQUEST, unknown)
        elif target_fit(unknown.value) >= FIT:
            path, paths = unknown, paths + 1
    if paths == 1 and not has(fields, REQUEST) and (
        choice.best[<int>OBJECT_ID].label.trust >= COMMON if has(fields, OBJECT_ID)
        else has(fields, STATUS) or has(fields, METHOD)
    ):
        _set(fields, URL, path)


cdef void _fill_by_value(
    Offers* offers, Fields* fields, const Choice* choice, uint32_t missing
) noexcept nogil:
    cdef Offer* unknown
    cdef Label* label
    cdef int number
    for number in range(offers.unknown_count):
        unknown = &offers.unknown[number]
        label = unknown.label
        if label.vain_looks >= MOST_VAIN_LOOKS or label.depth < choice.depth:
            continue
        if missing >> CACHE & 1 and holds_a_status(label, unknown.value):
            _set(fields, CACHE, unknown)
        elif missing >> QUERY & 1 and unknown.value.start[0] == c'?':
            _set(fields, QUERY, unknown)
        elif (
            missing >> HOST & 1 and label.record == choice.record
            and host_likeness(unknown.value) == SITE_NAME
            and not has_numbered_first_label(unknown.value)
        ):
            _set(fields, HOST, unknown)
        else:
            label.vain_looks += 1
            continue
        label.vain_looks = 0
        missing &= ~fields.present


cdef void choose_fields(Offers* offers, Fields* fields, uint32_t chosen_fields) noexcept nogil:
    cdef Choice choice
    cdef Offer* known
    cdef uint32_t missing
    cdef int number
    choice.taken = choice.record = choice.depth = 0
    choice.other_query = NULL
    if offers.records:
        _find_record(offers, &choice)
    for number in range(offers.count):
        known = &offers.known[number]
        if known.label.role == TEXT:
            _add_text(offers, fields, known)
            continue
        _consider(offers, &choice, known)
        if known.label.role < FIELD_COUNT and _has(&choice, known.label.role):
            _set(fields, known.label.role, choice.best[known.label.role])
    if not fields.present & (1 << KEY | TARGET_FIELDS):
        if not chosen_fields & KEY_FIELDS:
            _find_target(offers, fields, &choice)
    else:
        _settle_target(fields, &choice, chosen_fields)
    if fields.present & TIME_FIELDS == TIME_FIELDS and not chosen_fields & TIME_FIELDS:
        if time_likeness(fields.values[<int>TIME]) == NOT_A_MOMENT:
            if time_likeness(fields.values[<int>DATE]) == MOMENT:
                drop_field(fields, TIME)
    if _has(&choice, SIZE_OR_BYTES):
        _settle_size(fields, &choice)
    if choice.taken >> CACHEABLE:
        _settle_cache_status(fields, &choice)
    missing = (1 << CACHE | 1 << HOST | 1 << QUERY) & ~fields.present & ~chosen_fields
    if has(fields, KEY) or not fields.present & TARGET_FIELDS:
        missing &= 1 << CACHE
    if missing and offers.unknown_count:
        _fill_by_value(offers, fields, &choice, missing)
