"""A space as it is saved. A reload that regroups content types moves their keys this way too."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from ttld.base.batch cimport NEVER_US
from ttld.base.containers.key_index cimport NO_ENTRY, find_entry
from ttld.control.capacity.copies cimport LRUS, OURS, Copies
from ttld.control.capacity.space cimport (
    PURGE_LAG, Lately, SharedSpace, charge_of, count_as_gone, count_as_held, queue_of,
)
from ttld.control.key_table cimport LARGEST_BYTES
from ttld.control.learning.classes cimport AGE_BINS, MOST_REQUESTS, NO_CLASS
from ttld.control.learning.history cimport COST_BINS, set_class
from ttld.control.learning.record cimport (
    IS_HELD, IS_IN_LRU, IS_OVERDUE, IS_UNPURGED, SWEEP_PARITY, Record, record_at,
)
from ttld.control.learning.tenant cimport Tenant

from ttld.control.capacity.settings import start_race_anew
from ttld.control.saved import SpaceSaved, merged

# A key in the state file. docs/state.md fixes this layout, whatever a `Record` comes to hold.
cdef packed struct SavedRecord:
    uint64_t key_hash
    int64_t last_us
    int64_t size_bytes
    float mean_gap_us
    uint8_t requests
    uint8_t tenant
    uint8_t history_class
    uint8_t flags
    float lifetime_seconds
    float age_seconds
    float lru_age_seconds
    float proxy_age_seconds
    uint8_t variants
    uint8_t lru_variants
    uint8_t surprises
    uint8_t lifetime_is_told


def save_space(SharedSpace space not None, list content_types):
    return SpaceSaved(
        content_types=content_types,
        settings=space.settings,
        history=space.history.state,
        bytes_by_cost=_bytes_by_cost(space),
        numbers=space.state,
        race=space.race,
        filling_score=space.filling_score,
        whole_score=space.whole_score,
        stored_bytes=space.stored.each,
        purged_bytes=space.purged.each,
        expected_hits=space.surprises.expected,
        surprising_misses=space.surprises.misses,
        status_evidence=(<char*>space.surprises.statuses)[:sizeof(space.surprises.statuses)],
    )


def restore_space(SharedSpace space not None, saved):
    """For a space that is configured and has no keys yet."""
    if not (
        len(saved.stored_bytes) == len(saved.purged_bytes) == PURGE_LAG
        and len(saved.expected_hits) == len(saved.surprising_misses) == AGE_BINS
        and len(saved.status_evidence) == sizeof(space.surprises.statuses)
    ):
        raise ValueError("a saved space has a list of an impossible length")
    space.history.state = merged(space.history.state, saved.history)
    space.history.state.parity &= SWEEP_PARITY
    space.state = merged(space.state, saved.numbers)
    space.race = merged(space.race, saved.race)
    space.filling_score = merged(space.filling_score, saved.filling_score)
    space.whole_score = merged(space.whole_score, saved.whole_score)
    space.stored.each, space.stored.total = saved.stored_bytes, sum(saved.stored_bytes)
    space.purged.each, space.purged.total = saved.purged_bytes, sum(saved.purged_bytes)
    space.surprises.expected, space.surprises.misses = saved.expected_hits, saved.surprising_misses
    for status, evidence in enumerate(memoryview(saved.status_evidence).cast("b")):
        space.surprises.statuses[status] = evidence
    for number, size_bytes in saved.bytes_by_cost.items():
        space.history.bytes_by_cost[<uint32_t>number % COST_BINS] = size_bytes
    if saved.settings != space.settings:
        saved_bytes = saved.settings.capacity_bytes if saved.settings else 0
        start_race_anew(space, space.capacity_bytes > saved_bytes)
    if not space.target_types:
        space.state.target_types_bytes = space.state.target_types_objects = 0


def adopt_keys(SharedSpace space not None, saved):
    """Keys are to come from another space, which has counted their waits up to its last sweep."""
    swept_us = merged(space.history.state, saved.history)["swept_us"]
    space.history.state.swept_us = max(space.history.state.swept_us, swept_us)


def export_records(SharedSpace space not None, uint32_t cursor, uint32_t count):
    cdef uint32_t number, stop = min(<uint64_t>cursor + count, space.history.index.entry_end)
    cdef bytes chunk = PyBytes_FromStringAndSize(
        NULL, (stop - min(cursor, stop)) * sizeof(SavedRecord)
    )
    cdef SavedRecord* saved = <SavedRecord*><char*>chunk
    cdef size_t length = 0
    cdef Record* record
    cdef Copies copies
    memset(&copies, 0, sizeof(Copies))
    for number in range(cursor, stop):
        record = record_at(space.history.index, number)
        if record.last_us:
            if space.copies:
                copies = space.copies[number]
            saved[length] = SavedRecord(
                record.key_hash, record.last_us, record.size_bytes, record.mean_gap_us,
                record.requests, record.tenant, record.history_class, record.flags,
                copies.lifetime_seconds, copies.age_seconds[<int>OURS],
                copies.age_seconds[<int>LRUS], copies.proxy_age_seconds,
                copies.variants[<int>OURS], copies.variants[<int>LRUS],
                copies.surprises, copies.lifetime_is_told,
            )
            length += 1
    return chunk[:length * sizeof(SavedRecord)], (
        stop if stop < space.history.index.entry_end else None
    )


def import_records(bytes chunk not None, list homes):
    """`homes` has a space and a tenant for each saved tenant's number, or None if it is gone."""
    cdef const SavedRecord* saved
    cdef size_t position, length = len(chunk)
    if length % sizeof(SavedRecord):
        raise ValueError("the saved histories are cut short")
    for position in range(length // sizeof(SavedRecord)):
        saved = <const SavedRecord*><const char*>chunk + position
        if not (
            0 < saved.last_us < NEVER_US
            and 0 <= saved.size_bytes <= LARGEST_BYTES
            and 0 <= saved.mean_gap_us < NEVER_US
            and 0 < saved.requests <= MOST_REQUESTS
            and saved.tenant < len(homes)
            and _is_a_time(saved.lifetime_seconds) and _is_a_time(saved.proxy_age_seconds)
            and _is_a_time(saved.age_seconds) and _is_a_time(saved.lru_age_seconds)
        ):
            raise ValueError("a saved history has an impossible time, size or count")
        if homes[saved.tenant] is not None:
            space, tenant = homes[saved.tenant]
            _import_record(space, tenant, saved)


def finish_import(SharedSpace space not None, int64_t now_us):
    """Link the records, and hold what was held."""
    cdef uint32_t number
    cdef Record* record
    cdef int kept_flags = 0xFF if space.capacity_bytes else SWEEP_PARITY
    cdef int64_t saved_us = space.state.now_us
    space.state.now_us = now_us
    space.history.link_by_time()
    number = space.history.oldest
    while number != NO_ENTRY:
        record = record_at(space.history.index, number)
        record.flags &= kept_flags
        (<Tenant>space.history.tenants[record.tenant]).keys += 1
        if record.history_class == NO_CLASS or space.held_bytes >= 1LL << 62:
            record.flags &= ~IS_HELD
        if record.flags & IS_HELD:
            count_as_held(space, number)
            if not record.flags & IS_UNPURGED:
                space.order.enqueue(queue_of(space, number), number)
        if space.lru_bytes >= 1LL << 62:
            record.flags &= ~IS_IN_LRU
        if record.flags & IS_IN_LRU:
            space.lru_bytes += charge_of(space, number, LRUS)
        elif space.history.oldest_in_lru == number:
            space.history.oldest_in_lru = record.newer
        if record.flags & IS_OVERDUE and space.history.oldest_not_overdue == number:
            space.history.oldest_not_overdue = record.newer
        number = record.newer
    space.state.now_us = saved_us or now_us
    for tenant in space.history.tenant_list:
        space.order.reprice(tenant)


def vacate(SharedSpace space not None, int64_t now_us):
    """Take its objects out of its tenants' accounts. Its records can still be exported."""
    cdef uint32_t number
    space.state.now_us = now_us
    for number in range(space.history.index.entry_end):
        if record_at(space.history.index, number).flags & IS_HELD:
            count_as_gone(space, number)
            record_at(space.history.index, number).flags |= IS_HELD


cdef dict _bytes_by_cost(SharedSpace space):
    cdef uint64_t* sums = space.history.bytes_by_cost
    cdef int number
    return {number: sums[number] for number in range(COST_BINS) if sums[number]}


cdef inline bint _is_a_time(float seconds) noexcept:
    return 0 <= seconds < 1e13


cdef int _import_record(SharedSpace space, Tenant tenant, const SavedRecord* saved) except -1:
    # A key that was forgotten and came back between two chunks is saved twice.
    cdef uint32_t number = find_entry(space.history.index, saved.key_hash)
    number = number or space.history.index.insert(saved.key_hash)
    cdef Record* record = record_at(space.history.index, number)
    cdef Copies* copies
    record.last_us, record.size_bytes = saved.last_us, saved.size_bytes
    record.mean_gap_us, record.requests = saved.mean_gap_us, saved.requests
    record.tenant, record.flags = tenant.number, saved.flags
    set_class(tenant, record, saved.history_class)
    if space.copies:
        if number >= space.copies_room:
            space.grow_copies()
        copies = &space.copies[number]
        copies.lifetime_seconds = saved.lifetime_seconds
        copies.lifetime_is_told = saved.lifetime_is_told
        copies.age_seconds[<int>OURS] = saved.age_seconds
        copies.variants[<int>OURS] = saved.variants
        copies.age_seconds[<int>LRUS] = saved.lru_age_seconds
        copies.variants[<int>LRUS] = saved.lru_variants
        copies.proxy_age_seconds, copies.surprises = saved.proxy_age_seconds, saved.surprises
    return 0
