"""Changes to a space from outside the path of requests: its settings, and the enforcer's word."""

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from ttld.base.containers.key_index cimport NO_ENTRY, find_entry
from ttld.control.capacity.copies cimport LRUS, Copies
from ttld.control.capacity.race cimport Race, Score
from ttld.control.capacity.space cimport SharedSpace, charge_of, count_as_gone, count_as_held
from ttld.control.learning.classes cimport NO_CLASS
from ttld.control.learning.record cimport IS_HELD, IS_IN_LRU, IS_UNPURGED, Record, record_at
from ttld.control.learning.tenant cimport Tenant
from ttld.control.learning.values cimport BOTH_RATES, BYTE_RATE, OBJECT_RATE, Charges

from ttld.control.capacity.storage import STORAGE_MODELS

MOST_KEYS = 1_000_000_000
MOST_EXTRA_HEADROOM = 0.9
_MAXIMIZE = {"both": BOTH_RATES, "object": OBJECT_RATE, "byte": BYTE_RATE}


def configure_space(SharedSpace space not None, settings, max_keys):
    """Call after its tenants are configured. The next request evicts what no longer fits."""
    cdef Tenant tenant
    storage = STORAGE_MODELS[settings.storage if settings else "plain"]
    capacity_bytes = min(settings.capacity_bytes, 2**61) if settings else 0
    if space.settings is not None and settings != space.settings:
        start_race_anew(space, capacity_bytes > space.capacity_bytes)
    space.settings, space.capacity_bytes = settings, capacity_bytes
    space.max_keys = min(max_keys, MOST_KEYS)
    space.least_headroom_bytes = round(storage.least_headroom * capacity_bytes)
    space.most_headroom_bytes = round(storage.most_headroom * capacity_bytes)
    space.check_us = round(storage.check_seconds * 1e6)
    cdef Charges charges = Charges(storage.overhead_bytes, storage.block_bytes)
    if (
        charges.overhead_bytes != space.charges.overhead_bytes
        or charges.block_bytes != space.charges.block_bytes
    ):
        _change_storage(space, charges, storage.is_proxy)
    space.maximize = _MAXIMIZE[settings.maximize if settings else "both"]
    space.target_types = space.state.next_recount = 0
    for tenant in space.history.tenant_list:
        # A type that has just given up its target still holds objects by their TTLs.
        space.target_types += not tenant.fills_space or len(tenant.table) > 0
        tenant.charges, tenant.maximize = space.charges, space.maximize
        space.order.reprice(tenant)
    if not space.target_types:
        space.state.target_types_bytes = space.state.target_types_objects = 0


def start_race_anew(SharedSpace space not None, bint has_grown):
    """What was found under other settings says nothing of the new ones."""
    space.race = Race(0, 0, 0, 0, False)
    space.filling_score = space.whole_score = Score(0, 0, 0, 0)
    space.state.extra_headroom = 0
    # A price that is too high does harm, and none does little. The next refit sets one.
    for tenant in space.history.tenant_list:
        (<Tenant>tenant).state.price = 0
    if has_grown:
        space.state.has_filled = space.state.lru_has_filled = False
        space.state.lru_age_us = 0


def set_extra_headroom(SharedSpace space not None, double share):
    share = min(max(share, 0), MOST_EXTRA_HEADROOM)
    if share != space.state.extra_headroom:
        space.state.extra_headroom = share
        memset(space.surprises.expected, 0, sizeof(space.surprises.expected))
        memset(space.surprises.misses, 0, sizeof(space.surprises.misses))


def keep_unpurged(SharedSpace space not None, uint64_t key_hash, int64_t now_us):
    cdef uint32_t number = find_entry(space.history.index, key_hash)
    cdef Record* record = record_at(space.history.index, number)
    if number != NO_ENTRY and not record.flags & IS_HELD and record.history_class != NO_CLASS:
        space.state.now_us = now_us
        record.flags |= IS_UNPURGED
        count_as_held(space, number)
        if space.history.oldest_held == NO_ENTRY or (
            record_at(space.history.index, space.history.oldest_held).last_us > record.last_us
        ):
            space.history.oldest_held = number


cdef int _change_storage(SharedSpace space, Charges charges, bint is_proxy) except -1:
    """Count every object again."""
    cdef uint32_t number
    cdef Record* record
    cdef int64_t end = space.history.index.entry_end
    for number in range(end):
        record = record_at(space.history.index, number)
        if record.flags & IS_HELD:
            count_as_gone(space, number)
            record.flags |= IS_HELD
    space.charges, space.lru_bytes = charges, 0
    if not is_proxy:
        free(space.copies)
        space.copies = NULL
    elif not space.copies:
        space.grow_copies()
        memset(space.copies, 0, end * sizeof(Copies))
    for number in range(end):
        record = record_at(space.history.index, number)
        if record.flags & IS_HELD:
            count_as_held(space, number)
        if record.flags & IS_IN_LRU:
            space.lru_bytes += charge_of(space, number, LRUS)
    return 0
