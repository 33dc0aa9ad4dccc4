"""Finds a request's content type: the first whose `match` fits its MIME type, path and host."""

cimport cython
from libc.stdlib cimport free

from ttld.logs.globs cimport Globs
from ttld.logs.fields.keys cimport split_key, without_port, without_query
from ttld.logs.formats.scanner cimport HOST, KEY, MIME, PATH, URL, has, look_up
from ttld.logs.spans cimport Cursor, before, end_of, hash_name, span
from ttld.base.memory cimport zeroed

from ttld.logs.fields.mime_types import MIME_TYPES

cdef enum:
    MAX_EXTENSION_BYTES = 12


cdef inline bint _fits(PyObject* globs, Text text) noexcept nogil:
    return globs == NULL or (<Globs>globs).match(text)


@cython.final
cdef class TypeMatcher:
    def __cinit__(self, content_types):
        cdef Rule* rule
        cdef bytes mime
        self.owned = []
        self.rules = <Rule*>zeroed(len(content_types) * sizeof(Rule))
        for content_type in content_types:
            rule = &self.rules[self.count]
            self.count += 1
            if content_type.match is not None:
                rule.mime = self.compiled(content_type.match.mime, True)
                rule.path = self.compiled(content_type.match.path, False)
                rule.host = self.compiled(content_type.match.host, True)
                self.needs_mime |= rule.mime != NULL
        rule = self.rules
        self.first_takes_all = self.count > 0 and not (rule.mime or rule.path or rule.host)
        self.extensions = NameTable({name: number for number, name in enumerate(MIME_TYPES)})
        self.mime_types = <Text*>zeroed(len(MIME_TYPES) * sizeof(Text))
        for number, name in enumerate(MIME_TYPES.values()):
            mime = name.encode()
            self.owned.append(mime)
            self.mime_types[number] = Text(mime, len(mime))

    def __dealloc__(self):
        free(self.rules)
        free(self.mime_types)

    cdef PyObject* compiled(self, patterns, bint ignore_case) except? NULL:
        if not patterns:
            return NULL
        globs = Globs(patterns, ignore_case)
        self.owned.append(globs)
        return <PyObject*>globs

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

    cdef int match(self, Text key, const Fields* fields) noexcept nogil:
        """The type's position, or -1."""
        cdef Text host, path, url_host, mime = Text(b"", 0)
        cdef Rule* rule
        cdef int position
        split_key(key, &host, &path)
        if has(fields, HOST):
            host = fields.values[<int>HOST]
        if has(fields, KEY):
            if has(fields, PATH):
                path = without_query(fields.values[<int>PATH])
            elif has(fields, URL):
                split_key(fields.values[<int>URL], &url_host, &path)
        host = without_port(host)
        if self.needs_mime:
            mime = self.mime_of(path, fields)
        for position in range(self.count):
            rule = &self.rules[position]
            if _fits(rule.mime, mime) and _fits(rule.path, path) and _fits(rule.host, host):
                return position
        return -1
