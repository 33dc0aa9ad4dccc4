"""All content types' loops, on one clock."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

from ttld.base.batch import Batch
from ttld.config.settings import ContentType
from ttld.control.dispatch import advance_caches, serve_batch
from ttld.control.figures import Figures, Start
from ttld.control.saved import ControllerState
from ttld.control.ttl_cache import TtlCache

_NOT_STARTED = -1
_NO_STARTS: Mapping[str, Start] = MappingProxyType({})


class Controller:
    """Batches in; TTLs and counters out. Its only clock is the requests' own time."""

    def __init__(
        self,
        content_types: Sequence[ContentType],
        *,
        enforcing: bool = False,
        model_starts: Mapping[str, Start] = _NO_STARTS,
    ) -> None:
        self.caches: dict[str, TtlCache] = {}
        self._now_us = _NOT_STARTED
        self.reconfigure(content_types, enforcing=enforcing, model_starts=model_starts)

    @property
    def time_us(self) -> int:
        """The watermark; 0 before the first request."""
        return max(self._now_us, 0)

    def reconfigure(
        self,
        content_types: Sequence[ContentType],
        *,
        enforcing: bool = False,
        model_starts: Mapping[str, Start] = _NO_STARTS,
    ) -> None:
        """Take new settings. A type that keeps its name keeps what it has learned."""
        caches = {}
        for settings in content_types:
            cache = self.caches.get(settings.name)
            if cache is None:
                cache = TtlCache(settings, model_starts.get(settings.name))
            else:
                cache.configure(settings)
            cache.learns_from_proxy = enforcing and settings.enforce
            caches[settings.name] = cache
        self.caches = caches

    def process(self, batch: Batch, start: int = 0, stop: int | None = None) -> None:
        """Serve the requests, and write each one's outcome and expiry into the batch."""
        stop = len(batch) if stop is None else stop
        self._now_us = serve_batch(tuple(self.caches.values()), batch, start, stop, self._now_us)

    def advance(self, time_us: int) -> None:
        """Let time pass without a request. Time starts with the first request."""
        if _NOT_STARTED < self._now_us < time_us:
            self._now_us = time_us
            advance_caches(tuple(self.caches.values()), time_us)

    def figures(self) -> dict[str, Figures]:
        return {name: cache.figures() for name, cache in self.caches.items()}

    def save(self) -> ControllerState:
        """Everything but the keys, which each cache exports in chunks."""
        caches = {name: cache.save() for name, cache in self.caches.items()}
        return ControllerState(time_us=self._now_us, caches=caches)

    def restore(self, state: ControllerState) -> None:
        """Carry on from `state`, before any request or key. Raises ValueError if it is damaged."""
        self._now_us = state.time_us
        for name, saved in state.caches.items():
            # A type that never saw a request has learned nothing, and keeps its warm start.
            if name in self.caches and saved.counters.get("requests"):
                try:
                    self.caches[name].restore(saved, state.time_us)
                except (OverflowError, TypeError) as error:
                    raise ValueError(f"a saved number is impossible: {error}") from error
