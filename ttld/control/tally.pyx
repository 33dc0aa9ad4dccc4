"""A content type's counters since its first request, and its outage fraction."""

cimport cython
from libc.math cimport fabs

from ttld.base.wide cimport int_to_wide, wide_to_int

cdef int64_t WINDOW_US = 7_200_000_000
cdef uint64_t LEAST_REQUESTS = 100
cdef double TOLERANCE = 0.05


@cython.final
cdef class Tally:
    cdef void start_window(self, int64_t now_us) noexcept nogil:
        """Windows lie end to end from the first request on."""
        cdef Outages closed = _closed(self)
        cdef int64_t end_us = closed.window_end_us or now_us
        end_us += ((now_us - end_us) // WINDOW_US + 1) * WINDOW_US
        self.outages = Outages(end_us, 0, 0, 0, closed.windows, closed.windows_off_target)

    @property
    def outage_fraction(self):
        cdef Outages closed = _closed(self)
        return <double>closed.windows_off_target / closed.windows if closed.windows else 0.0

    @property
    def outage_windows(self):
        return _closed(self).windows

    def counters(self):
        return {
            **hits_by_name(self.simulated, ""),
            **hits_by_name(self.proxy, "proxy_"),
            "virtual_hits": self.virtual_hits,
        }

    def restore_counters(self, counters):
        self.simulated = hits_from_names(counters, "")
        self.proxy = hits_from_names(counters, "proxy_")
        self.virtual_hits = counters["virtual_hits"]


cdef Outages _closed(Tally tally) noexcept nogil:
    """The counts as they would be if the open window ended now."""
    cdef Outages outages = tally.outages
    cdef double wanted = tally.target * outages.weight
    if outages.requests >= LEAST_REQUESTS and wanted > 0:
        outages.windows += 1
        outages.windows_off_target += fabs(outages.hit_weight - wanted) > TOLERANCE * wanted
    return outages


cdef dict hits_by_name(Hits total, str prefix):
    return {
        prefix + "requests": total.requests,
        prefix + "hits": total.hits,
        prefix + "request_bytes": wide_to_int(total.request_bytes),
        prefix + "hit_bytes": wide_to_int(total.hit_bytes),
    }


cdef Hits hits_from_names(counters, str prefix) except *:
    return Hits(
        counters[prefix + "requests"],
        counters[prefix + "hits"],
        int_to_wide(counters[prefix + "request_bytes"]),
        int_to_wide(counters[prefix + "hit_bytes"]),
    )
