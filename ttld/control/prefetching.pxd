# Fetches from memory what the next requests will touch, when they are served in order.
#
# It works in bursts, one for each link of the chain, so that the waits of many requests overlap.

from cpython.ref cimport PyObject
from libc.stdint cimport uint32_t, uint64_t

from ttld.base.batch cimport FEW_TYPES, Request
from ttld.base.containers.key_index cimport NO_ENTRY, prefetch_entry, prefetch_slot
from ttld.base.memory cimport prefetch
from ttld.control.by_type cimport WINDOW
from ttld.control.capacity.foresight cimport (
    Foresight, foresee_classes, foresee_counts, foresee_queue, foresee_queue_end,
)
from ttld.control.capacity.space cimport SharedSpace, prefetch_neighbours
from ttld.control.ttl_cache cimport TtlCache

cdef enum:
    FITS_THE_PROCESSOR = 30000    # keys. Their neighbours need no prefetching


cdef inline void prefetch_window(
    PyObject** every_cache, Py_ssize_t types, const Request* requests, Py_ssize_t count
) noexcept nogil:
    """For up to WINDOW requests. `every_cache` has each type's TtlCache."""
    cdef uint32_t entries[WINDOW]
    cdef PyObject* caches[WINDOW]
    cdef Py_ssize_t place
    for place in range(count):
        # A request beyond the range that is served may be of any type.
        caches[place] = every_cache[min(requests[place].content_type, types - 1)]
        prefetch(&requests[place + 2 * WINDOW])
        prefetch(&requests[place + 2 * WINDOW].variant_hash)
        _prefetch_slots(<TtlCache>caches[place], requests[place].key_hash)
    for place in range(count):
        entries[place] = _prefetch_keys(<TtlCache>caches[place], requests[place].key_hash)
    for place in range(count):
        _prefetch_links(<TtlCache>caches[place], entries[place])
    if types > FEW_TYPES:
        _prefetch_tenants(caches, requests, entries, count)


cdef inline void _prefetch_tenants(
    PyObject** caches, const Request* requests, const uint32_t* entries, Py_ssize_t count
) noexcept nogil:
    """What each type has of its own in a space."""
    cdef Foresight sights[WINDOW]
    cdef PyObject* spaces[WINDOW]
    cdef Py_ssize_t place, found = 0
    for place in range(count):
        spaces[found] = <PyObject*>(<TtlCache>caches[place]).space
        if (<TtlCache>caches[place]).space is not None:
            foresee_classes(
                <SharedSpace>spaces[found], (<TtlCache>caches[place]).tenant, &requests[place],
                entries[place], &sights[found],
            )
            _prefetch_counters(<TtlCache>caches[place])
            found += 1
    for place in range(found):
        foresee_counts(<SharedSpace>spaces[place], &sights[place])
    for place in range(found):
        foresee_queue(<SharedSpace>spaces[place], &sights[place])
    for place in range(found):
        foresee_queue_end(<SharedSpace>spaces[place], &sights[place])


cdef inline void _prefetch_counters(TtlCache cache) noexcept nogil:
    prefetch(&cache.table.index.count)
    prefetch(&cache.table.held_offset)
    prefetch(&cache.tally.simulated)
    prefetch(&cache.tally.outages)
    prefetch(&cache.progress.recent)
    prefetch(&cache.loop.state.mean_pause_seconds)
    prefetch(&cache.tenant.lru)
    prefetch(&cache.tenant.weight)
    prefetch(&cache.tenant.held_bytes)
    prefetch(&cache.tenant.life.requests)


cdef inline void _prefetch_slots(TtlCache cache, uint64_t key_hash) noexcept nogil:
    if not cache.fills_space:
        prefetch_slot(cache.table.index, key_hash)
    if cache.space is not None:
        prefetch_slot(cache.history_index, key_hash)


cdef inline uint32_t _prefetch_keys(TtlCache cache, uint64_t key_hash) noexcept nogil:
    """Returns the key's likely entry in its space's history."""
    if not cache.fills_space:
        prefetch_entry(cache.table.index, key_hash)
    return NO_ENTRY if cache.space is None else prefetch_entry(cache.history_index, key_hash)


cdef inline void _prefetch_links(TtlCache cache, uint32_t number) noexcept nogil:
    if cache.space is not None and cache.history_index.count > FITS_THE_PROCESSOR:
        prefetch_neighbours(cache.space, number)
