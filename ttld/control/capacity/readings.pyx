"""What a space reports."""

from ttld.base.batch cimport MICROSECONDS
from ttld.control.capacity.space cimport SharedSpace, headroom_bytes

from ttld.control.figures import SpaceFigures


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
