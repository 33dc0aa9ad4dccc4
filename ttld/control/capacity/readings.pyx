"""What a space reports."""

from libc.stdint cimport int64_t, uint32_t

from ttld.base.batch cimport MICROSECONDS
from ttld.control.capacity.copies cimport OURS
from ttld.control.capacity.space cimport SharedSpace, charge_of, headroom_bytes
from ttld.control.learning.classes cimport AGE_BINS, age_bin, bin_start_us
from ttld.control.learning.record cimport IS_HELD, Record, record_at

from ttld.control.figures import IdleBand, SpaceFigures

cdef uint32_t SAMPLED_KEYS = 8192


def space_figures(SharedSpace space not None, list content_types):
    settings, state = space.settings, &space.state
    return SpaceFigures(
        name=settings.name,
        capacity_bytes=settings.capacity_bytes,
        maximize=settings.maximize,
        storage=settings.storage,
        content_types=content_types,
        size_bytes=space.held_bytes + state.target_types_bytes,
        objects=space.held_objects + state.target_types_objects,
        target_types_bytes=state.target_types_bytes,
        headroom_bytes=headroom_bytes(space),
        has_filled=state.has_filled,
        lru_has_filled=state.lru_has_filled,
        lru_age_seconds=(state.lru_age_us or state.now_us - state.began_us) / <double>MICROSECONDS,
        evictions=state.evictions,
        proxy_evictions=state.proxy_evictions,
        unpurged_objects=space.unpurged_objects,
        turnovers=space.race.turnovers,
        lead=space.race.lead if space.race.turnovers else None,
        is_behind=space.race.is_behind,
    )


def idle_bands(SharedSpace space not None):
    """Of a large table, what is held is estimated from a sample."""
    cdef uint32_t number, step = space.history.index.entry_end // SAMPLED_KEYS + 1
    cdef int64_t held_bytes[AGE_BINS]
    cdef int64_t held_objects[AGE_BINS]
    cdef Record* record
    cdef int band
    for band in range(AGE_BINS):
        held_bytes[band] = held_objects[band] = 0
    for number in range(0, space.history.index.entry_end, step):
        record = record_at(space.history.index, number)
        if record.flags & IS_HELD:
            band = age_bin(space.history.state.clock_us - record.last_us)
            held_bytes[band] += charge_of(space, number, OURS)
            held_objects[band] += 1
    return [
        IdleBand(
            bin_start_us(band) / <double>MICROSECONDS,
            bin_start_us(band + 1) / <double>MICROSECONDS,
            space.surprises.expected[band],
            space.surprises.misses[band],
            held_bytes[band] * step,
            held_objects[band] * step,
        )
        for band in range(AGE_BINS)
        if held_objects[band] or space.surprises.expected[band]
    ]
