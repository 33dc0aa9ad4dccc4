# Fetches a content type's state from memory, when the types take turns.
#
# The others push it out of the processor's caches between its turns. It hangs on a chain of
# pointers, so each link is fetched a turn before the next.

from cpython.ref cimport PyObject
from libc.stdint cimport int64_t, uint32_t

from ttld.base.containers.key_index cimport prefetch_free_entries, prefetch_whole_entry
from ttld.base.containers.timer_wheel cimport DRAINED_AT_ONCE, prefetch_buckets
from ttld.base.memory cimport prefetch, prefetch_all
from ttld.control.ttl_cache cimport TtlCache

cdef enum:
    HEAD_BYTES = 128    # each object's busiest fields come first


cdef inline void prefetch_for_serving(
    PyObject** caches, Py_ssize_t count, Py_ssize_t number
) noexcept nogil:
    """Call shortly before this type's turn. `caches` has `count` of TtlCache."""
    _prefetch_state(<TtlCache>caches[number])
    _prefetch_heads(caches, count - 1, number + 3)


cdef inline void prefetch_for_expiry(
    PyObject** caches, Py_ssize_t count, Py_ssize_t number, int64_t now_us
) noexcept nogil:
    """Call as each type in turn is expired up to `now_us`."""
    cdef Py_ssize_t last = count - 1
    _prefetch_heads(caches, last, number + 4)
    prefetch_buckets((<TtlCache>caches[min(number + 3, last)]).table.timers)
    (<TtlCache>caches[min(number + 2, last)]).table.timers.prefetch_due_timers(now_us)
    _prefetch_due_keys(<TtlCache>caches[min(number + 1, last)], now_us)


cdef inline void _prefetch_heads(
    PyObject** caches, Py_ssize_t last, Py_ssize_t number
) noexcept nogil:
    """The last link for this type, and an earlier one for each of the next four."""
    _prefetch_wheel_bits(<TtlCache>caches[min(number, last)])
    prefetch((<TtlCache>caches[min(number + 1, last)]).table.timers.wheels)
    _prefetch_containers(<TtlCache>caches[min(number + 2, last)])
    _prefetch_parts(<TtlCache>caches[min(number + 3, last)])
    prefetch_all(caches[min(number + 4, last)], HEAD_BYTES + 64)


cdef inline void _prefetch_parts(TtlCache cache) noexcept nogil:
    prefetch_all(<PyObject*>cache.table, HEAD_BYTES)
    prefetch_all(<PyObject*>cache.sample, HEAD_BYTES)


cdef inline void _prefetch_containers(TtlCache cache) noexcept nogil:
    prefetch_all(<PyObject*>cache.table.index, HEAD_BYTES)
    prefetch_all(<PyObject*>cache.table.timers, HEAD_BYTES)
    prefetch_all(<PyObject*>cache.sample.keys, HEAD_BYTES)


cdef inline void _prefetch_wheel_bits(TtlCache cache) noexcept nogil:
    if cache.table.timers.wheel_count:
        prefetch_all(cache.table.timers.wheels.occupied, 64)


cdef inline void _prefetch_state(TtlCache cache) noexcept nogil:
    prefetch_free_entries(cache.table.index)
    prefetch_buckets(cache.table.timers)
    prefetch(&cache.table.nearest.next_horizon)
    prefetch_all(&cache.loop.state, sizeof(cache.loop.state))
    prefetch_all(&cache.loop.target, HEAD_BYTES)
    prefetch_all(&cache.tally.simulated, sizeof(cache.tally.simulated))
    prefetch_all(&cache.tally.outages, sizeof(cache.tally.outages))
    prefetch_all(&cache.progress.recent, sizeof(cache.progress.recent))
    prefetch_all(&cache.sample.sightings[cache.sample.sighting_count], 2 * HEAD_BYTES)


cdef inline void _prefetch_due_keys(TtlCache cache, int64_t now_us) noexcept nogil:
    cdef uint32_t entries[DRAINED_AT_ONCE]
    cdef uint32_t place
    for place in range(cache.table.timers.peek_due(now_us, entries)):
        prefetch_whole_entry(cache.table.index, entries[place])
