"""Gives content types their spaces, and carries their keys over when the grouping changes."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from ttld.config.settings import ContentType
from ttld.control.capacity import saving
from ttld.control.capacity.settings import configure_space
from ttld.control.capacity.space import SharedSpace
from ttld.control.saved import SpaceSaved
from ttld.control.ttl_cache import TtlCache

Export = Callable[[int, int], tuple[bytes, int | None]]

_KEYS_MOVED_AT_ONCE = 65_536


def _home_of(settings: ContentType) -> str | None:
    if settings.space:
        return f"capacity:{settings.space.name}"
    return f"type:{settings.name}" if settings.traits.learns else None


class Spaces:
    """A space is known by its home: a capacity, or an l-TTL type that has none."""

    def __init__(self) -> None:
        self._caches: Mapping[str, TtlCache] = {}
        self._spaces: dict[str, SharedSpace] = {}
        self._tenants: dict[str, list[str]] = {}
        self._importing: dict[str, SpaceSaved] = {}

    def capacities(self) -> Iterator[tuple[SharedSpace, list[str]]]:
        """Each space that has a capacity, with the names of its content types."""
        for home, space in self._spaces.items():
            if space.settings:
                yield space, list(self._tenants[home])

    def arrange(self, caches: Mapping[str, TtlCache], now_us: int) -> None:
        """Follow the caches' settings. A space that a type with keys leaves or joins is rebuilt."""
        self._caches = caches
        homes = {name: _home_of(cache.settings) for name, cache in caches.items()}
        moved = {
            changed
            for home, names in self._tenants.items()
            for name in names
            if homes.get(name) != home
            for changed in (home, homes.get(name))
        }
        saved = {home: self._save(home) for home in self._spaces.keys() & moved}
        old_spaces = {home: self._spaces.pop(home) for home in saved}
        for home, space in old_spaces.items():
            saving.vacate(space, now_us)
            del self._tenants[home]
        for name, cache in caches.items():
            self._house(name, cache, homes[name])
        for home, space in self._spaces.items():
            tenants = [caches[name].settings for name in self._tenants[home]]
            configure_space(space, tenants[0].space, sum(each.max_keys for each in tenants))
        self.restore(saved)
        for home, space in old_spaces.items():
            cursor: int | None = 0
            while cursor is not None:
                chunk, cursor = saving.export_records(space, cursor, _KEYS_MOVED_AT_ONCE)
                self.import_history(home, chunk)
        self.finish_import(now_us)

    def save(self) -> dict[str, SpaceSaved]:
        return {home: self._save(home) for home in self._spaces}

    def history_exports(self) -> list[tuple[str, Export]]:
        return [(home, partial(saving.export_records, each)) for home, each in self._spaces.items()]

    def restore(self, saved: Mapping[str, SpaceSaved]) -> None:
        """Before `import_history`, and before any of these spaces has keys."""
        self._importing = dict(saved)
        for home, state in saved.items():
            if home in self._spaces:
                saving.restore_space(self._spaces[home], state)
        for home, state in saved.items():
            for space in self._destinations(state):
                if space is not self._spaces.get(home):
                    saving.adopt_keys(space, state)

    def import_history(self, home: str, chunk: bytes) -> None:
        if home not in self._importing:
            raise ValueError("the saved histories belong to no saved space")
        caches = map(self._caches.get, self._importing[home].content_types)
        saving.import_records(
            chunk, [(each.space, each.tenant) if each and each.space else None for each in caches]
        )

    def finish_import(self, now_us: int) -> None:
        for space in {
            each for state in self._importing.values() for each in self._destinations(state)
        }:
            saving.finish_import(space, now_us)
        self._importing = {}

    def _destinations(self, saved: SpaceSaved) -> set[SharedSpace]:
        caches = map(self._caches.get, saved.content_types)
        return {each.space for each in caches if each and each.space}

    def _save(self, home: str) -> SpaceSaved:
        return saving.save_space(self._spaces[home], list(self._tenants[home]))

    def _house(self, name: str, cache: TtlCache, home: str | None) -> None:
        if home is None:
            cache.move_to(None)
        elif name not in self._tenants.setdefault(home, []):
            if home not in self._spaces:
                self._spaces[home] = SharedSpace()
            self._tenants[home].append(name)
            cache.move_to(self._spaces[home])
