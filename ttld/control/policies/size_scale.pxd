# s-TTL's factor for an object's TTL, for the loop and for plans alike.

from libc.math cimport exp, log


cdef inline double next_size_scale(
    double* mean_log_size, double* sized_requests, double memory_requests, double size_bytes
) noexcept nogil:
    """Add a size above 0 to the running geometric mean, and return that mean over the size."""
    cdef double log_size = log(size_bytes)
    sized_requests[0] += 1
    mean_log_size[0] += (log_size - mean_log_size[0]) / min(sized_requests[0], memory_requests)
    return exp(mean_log_size[0] - log_size)
