"""All content types' loops, on one clock."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control.capacity import readings
from ttld.control.capacity import settings as space_settings
from ttld.control.capacity.space import SharedSpace
from ttld.control.dispatch import Dispatcher
from ttld.control.figures import Figures, SpaceFigures, Start, Totals, total_of
from ttld.control.saved import ControllerState
from ttld.control.spaces import Export, Spaces
from ttld.control.ttl_cache import TtlCache

_NO_STARTS: Mapping[str, Start] = MappingProxyType({})


class Controller:
    """Batches in; TTLs and counters out. Its only clock is the requests' own time."""

    def __init__(
        self,
        content_types: Sequence[ContentType],
        *,
        model_starts: Mapping[str, Start] = _NO_STARTS,
    ) -> None:
        self.caches: dict[str, TtlCache] = {}
        self._dispatcher = Dispatcher()
        self._spaces = Spaces()
        self.reconfigure(content_types, model_starts=model_starts)

    @property
    def time_us(self) -> int:
        """The watermark; 0 before the first request."""
        return max(self._dispatcher.now_us, 0)

    def reconfigure(
        self,
        content_types: Sequence[ContentType],
        *,
        model_starts: Mapping[str, Start] = _NO_STARTS,
    ) -> None:
        """Take new settings. A type that keeps its name keeps what it has learned."""
        peak_bytes = self._peak_bytes()
        caches = {}
        for settings in content_types:
            cache = self.caches.get(settings.name)
            if cache is None:
                cache = TtlCache(settings, model_starts.get(settings.name))
            else:
                cache.configure(settings)
            caches[settings.name] = cache
        self._dispatcher.set_caches(tuple(caches.values()))
        self._dispatcher.peak_bytes = peak_bytes
        self.caches = caches
        self._spaces.arrange(caches, self.time_us)
        self._advance_to(self._dispatcher.now_us)

    def process(self, batch: Batch, start: int = 0, stop: int | None = None) -> None:
        """Serve the requests, and write each one's outcome, expiry and evictions into the batch."""
        self._dispatcher.serve(batch, start, len(batch) if stop is None else stop)

    def advance(self, time_us: int) -> None:
        """Let time pass without a request. Time starts with the first request."""
        if self._dispatcher.now_us < time_us:
            self._advance_to(time_us)

    def figures(self) -> dict[str, Figures]:
        return {name: cache.figures() for name, cache in self.caches.items()}

    def total(self, figures: Mapping[str, Figures] | None = None) -> Totals:
        """Pass `figures` if they are at hand."""
        each_type = (self.figures() if figures is None else figures).values()
        size_bytes = sum(each.cache_size_bytes for each in each_type)
        return total_of(each_type, max(self._peak_bytes()[0], size_bytes))

    def spaces(self) -> dict[str, SpaceFigures]:
        """Each capacity, by name."""
        every = (readings.space_figures(*pair) for pair in self._spaces.capacities())
        return {figures.name: figures for figures in every}

    def set_extra_headroom(self, space_name: str, share: float) -> None:
        """Keep this much more of a capacity free, up to 0.9, for a proxy that evicts by itself."""
        space_settings.set_extra_headroom(self._space(space_name), share)

    def keep_unpurged(self, key_hash: int) -> None:
        """An evicted object could not be purged. It takes space until the proxy logs a miss."""
        for space, _ in self._spaces.capacities():
            space_settings.keep_unpurged(space, key_hash, self.time_us)

    def save(self, *, with_caches: bool = True) -> ControllerState:
        """Everything but the keys, which each cache and `history_exports` give in chunks."""
        caches = self.caches if with_caches else {}
        return ControllerState(
            time_us=self._dispatcher.now_us,
            caches={name: cache.save() for name, cache in caches.items()},
            spaces=self._spaces.save(),
            peak_bytes=self._peak_bytes(),
        )

    def history_exports(self) -> list[tuple[str, Export]]:
        """For each space, a name and a function like `TtlCache.export_keys`."""
        return self._spaces.history_exports()

    def restore(self, state: ControllerState) -> None:
        """Carry on from `state`, before any request or key. Raises ValueError if it is damaged."""
        self._dispatcher.now_us = state.time_us
        try:
            for name, saved in state.caches.items():
                # A type that never saw a request has learned nothing, and keeps its warm start.
                if name in self.caches and saved.counters.get("requests"):
                    self.caches[name].restore(saved, state.time_us)
            self._dispatcher.peak_bytes = state.peak_bytes
            self._spaces.restore(state.spaces)
        except (OverflowError, TypeError) as error:
            raise ValueError(f"a saved number is impossible: {error}") from error

    def import_history(self, name: str, chunk: bytes) -> None:
        """After `restore`. Raises ValueError if the chunk is damaged."""
        self._spaces.import_history(name, chunk)

    def finish_import(self) -> None:
        """After the last key and history, and before the first request."""
        self._spaces.finish_import(self.time_us)
        self._advance_to(self._dispatcher.now_us)

    def _advance_to(self, time_us: int) -> None:
        if self._dispatcher.now_us >= 0:
            self._dispatcher.advance(time_us)

    def _peak_bytes(self) -> tuple[int, int]:
        """With one content type, the dispatcher leaves the peak to it."""
        return max(
            [self._dispatcher.peak_bytes, *(each.peak_bytes for each in self.caches.values())]
        )

    def _space(self, name: str) -> SharedSpace:
        return next(
            space
            for space, _ in self._spaces.capacities()
            if space.settings and space.settings.name == name
        )
