# Picks the policy's rule, by what the table of policies says of it.

from libc.stdint cimport int64_t

from ttld.control.learning.record cimport Record
from ttld.control.learning.tenant cimport Tenant
from ttld.control.policies.filtered cimport filtered_grant
from ttld.control.policies.fixed cimport fixed_grant
from ttld.control.policies.learned cimport learned_grant
from ttld.control.policies.sized cimport sized_grant
from ttld.control.ttl_loop cimport Grant, TtlLoop


cdef inline Grant grant_for(
    TtlLoop loop, int64_t size_bytes, Tenant tenant, const Record* history
) noexcept nogil:
    """The TTLs for an object of this size. Call it once, after `learn`.

    Only a policy that learns has a `tenant` and the key's `history`.
    """
    if history:
        return learned_grant(loop, tenant, history, size_bytes)
    return sized_grant(loop, size_bytes) if loop.weighs_sizes else typical_grant(loop)


cdef inline Grant typical_grant(TtlLoop loop) noexcept nogil:
    return filtered_grant(loop) if loop.adapts else fixed_grant(loop)
