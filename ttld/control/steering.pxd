from ttld.control.gap_sample cimport GapSample
from ttld.control.progress cimport Progress
from ttld.control.ttl_loop cimport TtlLoop


cdef void steer(
    TtlLoop loop, GapSample sample, Progress progress, double age_seconds
) noexcept nogil
