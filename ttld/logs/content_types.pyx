"""Finds a request's content type: the first whose `match` fits its MIME type, path, host and zone.

Each field has an index of all types' patterns, by the plain text that they start or end with. It
gives the set of types that may fit, so the work does not grow with their number. Only a pattern
that is more than `text`, `text*` or `*text` is then tried on its own.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport free

from ttld.base.batch cimport MAX_TYPES
from ttld.base.memory cimport zeroed
from ttld.logs.affix_tree cimport WORDS, AffixTree, sets_of
from ttld.logs.fields.keys cimport split_key, without_port, without_query
from ttld.logs.formats.scanner cimport HOST, KEY, MIME, PATH, URL, ZONE, has, look_up
from ttld.logs.globs cimport Globs
from ttld.logs.spans cimport Cursor, before, end_of, hash_name, load, span, trailing_zeros

from ttld.logs.fields.mime_types import MIME_TYPES
from ttld.logs.globs import literal_ends

cdef enum:
    MAX_EXTENSION_BYTES = 12
    KNOWN_TEXT_BITS = 12

# The path goes last, so that the others are fetched from memory while its tree is walked.
_FIELDS = {"mime": BY_MIME, "host": BY_HOST, "zone": BY_ZONE, "path": BY_PATH}


@cython.final
cdef class TypeMatcher:
    def __cinit__(self, content_types):
        cdef bytes mime
        self.owned = []
        self.count = len(content_types)
        if self.count > MAX_TYPES:
            raise ValueError("there are too many content types")
        self.first_takes_all = self.count > 0
        for name, field in _FIELDS.items():
            patterns = [getattr(each.match, name) if each.match else () for each in content_types]
            if any(patterns):
                self.add_index(field, patterns, field in (BY_MIME, BY_HOST))
                self.needs_mime |= field == BY_MIME
                self.first_takes_all &= not patterns[0]
        self.extensions = NameTable({name: number for number, name in enumerate(MIME_TYPES)})
        self.mime_types = <Text*>zeroed(len(MIME_TYPES) * sizeof(Text))
        for number, name in enumerate(MIME_TYPES.values()):
            mime = name.encode()
            self.keep(mime)
            self.mime_types[number] = Text(mime, len(mime))

    def __dealloc__(self):
        cdef int number
        for number in range(self.index_count):
            free(self.indexes[number].globs)
            free(self.indexes[number].known)
        free(self.mime_types)

    cdef PyObject* keep(self, value):
        self.owned.append(value)
        return <PyObject*>value

    cdef int add_index(self, int field, list patterns, bint ignore_case) except -1:
        """`patterns` has each type's patterns for this field. A type with none takes any text."""
        cdef FieldIndex* index = &self.indexes[self.index_count]
        index.field = field
        index.globs = <PyObject**>zeroed(self.count * sizeof(PyObject*))
        self.index_count += 1
        if field != BY_PATH:
            index.known = <KnownText*>zeroed(sizeof(KnownText) << KNOWN_TEXT_BITS)
        exact, prefixes, suffixes = {}, {}, {}
        for position, own in enumerate(patterns):
            for pattern in own or ["*"]:
                text = pattern.encode(errors="surrogateescape")
                start, wild, end = literal_ends(text.lower() if ignore_case else text)
                table, affix = (
                    (exact, start) if not wild
                    else (suffixes, end) if len(end) > len(start)
                    else (prefixes, start)
                )
                table[affix] = table.get(affix, 0) | <object>1 << position
                if (wild.strip(b"*") or (start and end)) and index.globs[position] == NULL:
                    index.globs[position] = self.keep(Globs(own, ignore_case))
                    self.has_globs = True
        index.prefixes = self.keep(AffixTree(prefixes, exact, False, ignore_case))
        index.suffixes = self.keep(AffixTree(suffixes, {}, True, ignore_case))
        return 0

    cdef Text mime_of(self, Text path, const Fields* fields) noexcept nogil:
        """The logged type without its parameters, or else the one of the path's extension."""
        cdef Cursor start, end
        cdef int number
        if has(fields, MIME):
            start = end = fields.values[<int>MIME].start
            while end < end_of(fields.values[<int>MIME]) and end[0] not in b"; ,%":
                end += 1
            return span(start, end)
        start = end = end_of(path)
        while start > path.start and end - start < MAX_EXTENSION_BYTES and before(start) != c'/':
            start -= 1
            if start[0] == c'.':
                number = look_up(self.extensions, hash_name(0, start, end))
                return self.mime_types[number] if number >= 0 else span(end, end)
        return span(end, end)

    cdef int match(self, Text host, Text path, const Fields* fields) noexcept nogil:
        """The type's position, or -1. `host` and `path` are the key's."""
        cdef Text[<int>MATCH_FIELDS] texts
        cdef Text url_host
        if has(fields, HOST):
            host = fields.values[<int>HOST]
        if has(fields, KEY):
            if has(fields, PATH):
                path = without_query(fields.values[<int>PATH])
            elif has(fields, URL):
                split_key(fields.values[<int>URL], &url_host, &path)
        if self.needs_mime:
            texts[<int>BY_MIME] = self.mime_of(path, fields)
        texts[<int>BY_PATH] = path
        texts[<int>BY_HOST] = without_port(host)
        texts[<int>BY_ZONE] = fields.values[<int>ZONE] if has(fields, ZONE) else Text(b"", 0)
        return _first_fit(self, texts)

    cdef bint fits_globs(self, int position, const Text* texts) noexcept nogil:
        cdef PyObject* globs
        cdef int number
        for number in range(self.index_count):
            globs = self.indexes[number].globs[position]
            if globs != NULL and not (<Globs>globs).match(texts[self.indexes[number].field]):
                return False
        return True


cdef inline int _first_fit(TypeMatcher self, const Text* texts) noexcept nogil:
    cdef uint64_t[<int>WORDS] left = [~0ULL, ~0ULL, ~0ULL, ~0ULL]
    cdef Candidates found
    cdef int number, word, position
    for number in range(self.index_count):
        found = _candidates(&self.indexes[number], texts[self.indexes[number].field])
        for word in range(WORDS):
            left[word] &= found.by_prefix[word] | found.by_suffix[word]
    while True:
        # Without a loop over the words, whose end the processor could not predict.
        word = trailing_zeros((left[0] != 0) | (left[1] != 0) << 1 | (left[2] != 0) << 2 | 8)
        if not left[word]:
            return -1
        position = 64 * word + trailing_zeros(left[word])
        if not self.has_globs or self.fits_globs(position, texts):
            return position
        left[word] &= left[word] - 1


cdef inline Candidates _candidates(FieldIndex* index, Text text) noexcept nogil:
    """Hosts, zones and MIME types are few, and a walk through a tree is slower than a hash."""
    if index.known == NULL or not 8 <= text.length <= 32:
        return _walk_trees(index, text)
    # Loads that overlap take in the whole text.
    cdef Py_ssize_t last = text.length - 8
    cdef uint64_t first = load(text.start, 8), second = load(text.start + min(last, 8), 8)
    cdef uint64_t third = load(text.start + min(last, 16), 8), fourth = load(text.start + last, 8)
    cdef uint64_t mixed = (
        first * 0x9E3779B97F4A7C15ULL + second * 0xC2B2AE3D27D4EB4FULL
        + third * 0xD6E8FEB86659FD93ULL + fourth
    )
    cdef KnownText* known = &index.known[
        (mixed ^ mixed >> 32) * 0x9E3779B97F4A7C15ULL >> 64 - KNOWN_TEXT_BITS
    ]
    if (
        known.words[0] ^ first | known.words[1] ^ second | known.words[2] ^ third
        | known.words[3] ^ fourth | known.length ^ text.length
    ):
        known.words[0], known.words[1] = first, second
        known.words[2], known.words[3] = third, fourth
        known.length, known.candidates = text.length, _walk_trees(index, text)
    return known.candidates


cdef inline Candidates _walk_trees(FieldIndex* index, Text text) noexcept nogil:
    return Candidates(
        sets_of(<AffixTree>index.prefixes, text), sets_of(<AffixTree>index.suffixes, text)
    )
