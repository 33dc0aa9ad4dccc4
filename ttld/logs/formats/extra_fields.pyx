"""Finds a host, a query and a cache status among the fields that people add to a combined line."""

cimport cython
from libc.string cimport memcmp, memset

from ttld.base.batch cimport CACHE_NOT_LOGGED
from ttld.logs.fields.cache_status cimport recognise_cache_status
from ttld.logs.fields.keys cimport skip_scheme, split_key, split_request_line
from ttld.logs.fields.values cimport *
from ttld.logs.formats.fit cimport confirms_guess, holds_a_status, is_the_site, query_of
from ttld.logs.formats.label_table cimport CHOSEN, GUESSED, Label, find_label, hash_path
from ttld.logs.formats.scanner cimport *
from ttld.logs.formats.tokens cimport (
    BARE, LEFT_OPEN, QUOTED, is_dash, read_token, skip_blanks, skip_label,
)
from ttld.logs.spans cimport (
    before, end_of, find, find_closing_quote, has_shape, is_letter, is_word, skip_digits,
    skip_name, starts_with,
)

from ttld.logs.fields.names import field_number, named_fields

cdef enum:
    NO_HOST = SITE_NAME + 1


cdef inline Cursor _read_virtual_host(Cursor start, Cursor end, Fields* fields) noexcept nogil:
    """A name before `client - user`. An address there is more likely another client's.

    Returns the end of the client, or NULL.
    """
    cdef Cursor name_end = skip_name(start, end), host_end = name_end, client_end, at = start
    if has_shape(name_end, end, b":9"):
        host_end = skip_digits(name_end + 1, end)
    if not has_shape(host_end, end, b" ?") or host_end[1] == c'-':
        return NULL
    client_end = find(host_end + 1, end, c' ')
    if not starts_with(client_end, end, b" - ") or end - client_end < 5:
        return NULL
    while at < name_end and not is_letter(at[0]):
        at += 1
    if at == name_end or (
        find(start, name_end, c'.') == name_end
        and recognise_cache_status(span(start, host_end)) != CACHE_NOT_LOGGED
    ):
        return NULL
    set_field(fields, HOST, start, host_end)
    return client_end


cdef inline Cursor _skip_usual_referer_and_agent(Cursor at, Cursor end) noexcept nogil:
    """The quick way, for `"-" "agent"` and `"http..." "agent"`. Returns what follows, or NULL."""
    if starts_with(at, end, b'"-" "'):
        at += 2
    elif starts_with(at, end, b'"http'):
        at = find_closing_quote(at + 5, end)
        if not starts_with(at, end, b'" "'):
            return NULL
    else:
        return NULL
    at = find_closing_quote(at + 3, end)
    return skip_blanks(at + 1, end) if end - at == 1 or starts_with(at, end, b'" ') else NULL


cdef inline bint _precedes_the_referer(Text value, Cursor at, Cursor end) noexcept nogil:
    """Whether it is a host or a status, and a referer and an agent seem to follow."""
    cdef Token token
    if host_likeness(value) != SITE_NAME and recognise_cache_status(value) == CACHE_NOT_LOGGED:
        return False
    at = read_token(at, end, &token)
    if token.enclosure != QUOTED or not (
        is_dash(token.value) or starts_with(token.value.start, end, b"http")
    ):
        return False
    read_token(at, end, &token)
    return token.enclosure == QUOTED and token.value.length > 3 and (
        is_letter(token.value.start[0]) and host_likeness(token.value) != ADDRESS
    )


cdef inline bint _has_odd_port(Text host) noexcept nogil:
    """Then it is more likely an upstream, and a later name is the site."""
    cdef Cursor end = end_of(host), port = find(host.start, end, c':')
    return port < end and not (is_word(port, end, b":80") or is_word(port, end, b":443"))


cdef inline void _read_fuller_url(Text url, uint32_t missing, Fields* fields) noexcept nogil:
    """A second URL with the request's path may have the host or the query that it lacks."""
    cdef Fields request
    cdef Text host, path, own_host, own_path
    if url.start[0] != c'/' and not starts_with(url.start, end_of(url), b"http"):
        return
    request.present, request.values[<int>REQUEST] = 0, fields.values[<int>REQUEST]
    if has(fields, REQUEST):
        split_request_line(&request)
    if not has(&request, URL):
        return
    split_key(url, &host, &path)
    split_key(request.values[<int>URL], &own_host, &own_path)
    if path.length != own_path.length or memcmp(path.start, own_path.start, path.length):
        return
    # An upstream's address, with no path, is not the URL of the home page.
    if missing >> HOST & 1 and end_of(host) == path.start and host_likeness(host) >= DOTTED_NAME:
        set_field(fields, HOST, host.start, end_of(host))
    if missing >> QUERY & 1:
        set_field(fields, QUERY, query_of(url).start, end_of(url))


@cython.final
cdef class ExtraFields:
    def __cinit__(self, mapping):
        self.labels = LabelTable(mapping)
        self.numbered = {}
        memset(self.numbered_fields, -1, sizeof(self.numbered_fields))
        self.chosen_fields = sum([1 << field_number(field) for field in mapping])
        for field, name in named_fields(mapping).items():
            if name.isascii() and name.isdigit() and 0 < int(name[:9]) < 256:
                self.numbered[field] = f"field {int(name)}"
                self.numbered_fields[int(name)] = field_number(field)
                self.last_number = max(self.last_number, int(name))

    cdef int read_start(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        """What stands before the time. A first word can be the client's own name."""
        cdef Token token, following
        cdef Cursor name
        cdef bint after_an_address = False
        cdef int least_host
        if not self.chosen_fields >> HOST & 1:
            name = _read_virtual_host(at, end, fields)
            if name != NULL and end - name == 5 and name[3] == c'-':  # nothing but ` - - ` follows
                return 0
        at = skip_blanks(at, end)
        while at < end:
            at = read_token(at, end, &token)
            if token.value.length < 3:
                continue
            if host_likeness(token.value) == ADDRESS and token.name.length == 0:
                after_an_address = True
                continue
            name = skip_scheme(token.value.start, end_of(token.value))
            token.value = span(name, end_of(token.value))
            read_token(at, end, &following)
            if after_an_address:
                least_host = DOTTED_NAME if at < end else SITE_NAME  # the last is the user: jo.doe
            else:
                least_host = SITE_NAME if host_likeness(following.value) == ADDRESS else NO_HOST
            self.read_one(&token, least_host, fields)
        return 0

    cdef int read_tail(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        """What follows the size. The referer and the agent are the client's, and never read."""
        cdef Token token
        cdef int clients_fields = 2
        cdef Cursor after = _skip_usual_referer_and_agent(at, end)
        if after != NULL:
            at, clients_fields = after, 0
        while at < end:
            at = read_token(at, end, &token)
            if token.enclosure == LEFT_OPEN:
                return TRUNCATED
            if token.enclosure != QUOTED or token.name.length:
                clients_fields = 0
            elif clients_fields == 2 and (at == end or _precedes_the_referer(token.value, at, end)):
                self.read_one(&token, SITE_NAME, fields)
                continue
            elif clients_fields:
                clients_fields -= 1
                continue
            self.read_one(&token, DOTTED_NAME, fields)
            if after != NULL and token.name.length == 0 and token.value.length:
                _read_fuller_url(token.value, ~(fields.present | self.chosen_fields), fields)
        return ACCEPTED

    cdef int read_statuses(self, Cursor at, Cursor end, Fields* fields) except -1 nogil:
        """A tail in which any word may be the client's. A host needs a name there."""
        cdef Token token
        while at < end:
            at = read_token(at, end, &token)
            self.read_one(&token, NO_HOST, fields)
        return 0

    cdef int read_one(self, Token* token, int least_host, Fields* fields) except -1 nogil:
        cdef Cursor start = token.value.start, end = end_of(token.value)
        cdef uint32_t missing = ~(fields.present | self.chosen_fields)
        if token.name.length == 0:
            if token.value.length < 2:
                return 0
            if token.enclosure != BARE and skip_label(start, end) > start:  # "cache=HIT"
                token.name = span(start, skip_label(start, end) - 1)
                token.value = span(skip_label(start, end), end)
        if token.name.length:
            return self.read_named(token, fields)
        if has(fields, CACHE) and end_of(fields.values[<int>CACHE]) + 2 == start:
            missing |= <uint32_t>(before(start - 1) == c',') << CACHE  # as in `MISS, HIT`
        if has(fields, HOST) and not fields.named >> HOST & 1 and least_host == DOTTED_NAME:
            missing |= <uint32_t>_has_odd_port(fields.values[<int>HOST]) << HOST
        if missing >> CACHE & 1 and recognise_cache_status(token.value) != CACHE_NOT_LOGGED:
            set_field(fields, CACHE, start, end)
        elif missing >> HOST & 1 and host_likeness(token.value) >= least_host:
            set_field(fields, HOST, start, end)
        elif missing >> QUERY & 1 and start[0] == c'?':
            set_field(fields, QUERY, start, end)
        return 0

    cdef int read_named(self, const Token* token, Fields* fields) except -1 nogil:
        cdef Text value = token.value
        cdef Label* label = find_label(
            self.labels, hash_path(0, token.name.start, end_of(token.name)), &token.name, 1
        )
        cdef int role = label.role
        if role == IGNORED or is_absent(value):
            return 0
        if label.trust == CHOSEN:
            set_named(fields, role, value, label.name)
            return 0
        if role == UNKNOWN:
            role = CACHE if holds_a_status(label, value) else HOST
            if role == HOST and has_numbered_first_label(value):
                return 0
        if role == URL or role == PATH:
            role, value = QUERY, query_of(value)
        if not (role == HOST or role == CACHE or role == QUERY or role == SLICE):
            return 0
        if value.length == 0 or self.chosen_fields >> role & 1:
            return 0
        # A name that ttld knows beats a guess, and otherwise the first counts.
        if has(fields, role) and (label.trust == GUESSED or self.named_by_table >> role & 1):
            return 0
        if is_the_site(label, value, 0) if role == HOST else (
            label.trust < GUESSED or confirms_guess(label, role, value)
        ):
            set_named(fields, role, value, label.name)
            self.named_by_table |= (label.trust < GUESSED) << role
        return 0

    cdef void read_numbered(self, Cursor at, Cursor end, Fields* fields) noexcept nogil:
        """The fields that the operator has given by their place in the line."""
        cdef Token token
        cdef int number, field
        for number in range(1, self.last_number + 1):
            at = read_token(at, end, &token)
            field = self.numbered_fields[number]
            if field >= 0:
                drop_field(fields, field)
                if field == BYTES:
                    set_sent_bytes(fields, token.value.start, end_of(token.value))
                else:
                    set_field(fields, field, token.value.start, end_of(token.value))
