# What a value looks like, for when its name or its place does not settle what it is.

from ttld.base.batch cimport Text
from ttld.logs.spans cimport Cursor

cdef enum HostLikeness:
    NOT_A_HOST
    ADDRESS         # 192.0.2.1 or 2001:db8::1, with or without a port
    MACHINE_NAME    # web1
    SINGLE_WORD     # localhost
    PRIVATE_NAME    # app.internal
    DOTTED_NAME     # jo.doe or shop.museum
    SITE_NAME       # under a top-level domain that is in wide use

cdef enum TimeLikeness:
    NOT_A_MOMENT    # a duration, or seconds since a trace began
    MAYBE_A_MOMENT
    MOMENT


cdef HostLikeness host_likeness(Text text) noexcept nogil
cdef bint has_numbered_first_label(Text text) noexcept nogil
cdef TimeLikeness time_likeness(Text text) noexcept nogil
cdef bint starts_request_line(Cursor at, Cursor end) noexcept nogil
cdef bint is_method(Text text) noexcept nogil
