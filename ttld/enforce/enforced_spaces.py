"""Each enforced capacity: whether purging still pays, what it saves, and what hinders it."""

import time
from collections.abc import Mapping, Sequence

from ttld.config.settings import ContentType
from ttld.config.spaces import Space
from ttld.control import Controller
from ttld.enforce.enforced_type import EnforcedType
from ttld.enforce.eviction_cause import EvictionCause
from ttld.enforce.health import Problem, SpaceHealth
from ttld.enforce.purge_store import PurgeStore
from ttld.enforce.savings import Saved, Savings

REVIEW_REQUESTS = 100
MOST_UNPURGED_SHARE = 0.25
# A review reads the figures of every type in a space, so many types get it less often.
FEW_TYPES = 8
SECONDS_A_FURTHER_TYPE = 0.01


class _EnforcedSpace:
    def __init__(self, space: Space, proxy: str) -> None:
        self.space = space
        self.savings = Savings()
        self.cause = EvictionCause(space, proxy)
        self.type_names: list[str] = []
        self.filling: list[EnforcedType] = []


class EnforcedSpaces:
    def __init__(self, controller: Controller, store: PurgeStore) -> None:
        self._controller = controller
        self._store = store
        self._spaces: dict[str, _EnforcedSpace] = {}
        self._unreviewed_requests = 0
        self._rest_seconds = self._next_review_seconds = 0.0

    def configure(
        self, proxy: str, content_types: Sequence[ContentType], enforced: Mapping[str, EnforcedType]
    ) -> None:
        """Causes are looked for anew, since a reload often follows their cure."""
        before, self._spaces = self._spaces, {}
        for each in enforced.values():
            if (space := each.content_type.space) and each.content_type.fills_space:
                if space.name not in self._spaces:
                    new = _EnforcedSpace(space, proxy)
                    if (old := before.get(space.name)) and old.space == space:
                        new.savings = old.savings
                    new.type_names = [each.name for each in content_types if each.space == space]
                    new.savings.count_anew()
                    self._spaces[space.name] = new
                self._spaces[space.name].filling.append(each)
                each.meter.early_evictions = self._spaces[space.name].cause.counts
        self._rest_seconds = max(len(content_types) - FEW_TYPES, 0) * SECONDS_A_FURTHER_TYPE

    def is_due(self, new_requests: int) -> bool:
        self._unreviewed_requests += new_requests
        return bool(self._spaces) and self._unreviewed_requests >= REVIEW_REQUESTS

    def review(self, *, has_purged: bool, is_hindered: bool) -> None:
        """`is_hindered` says that purges are held back, or may not do what ttld thinks."""
        if not self._spaces or time.monotonic() < self._next_review_seconds:
            return
        self._unreviewed_requests = 0
        self._next_review_seconds = time.monotonic() + self._rest_seconds
        all_figures = self._controller.spaces()
        for name, each in self._spaces.items():
            figures = all_figures[name]
            for enforced in each.filling:
                enforced.gate.is_behind_lru = figures.is_behind
            is_open = all(enforced.is_open for enforced in each.filling)
            is_purging = has_purged and is_open and not is_hindered
            is_obeyed = figures.unpurged_objects <= MOST_UNPURGED_SHARE * figures.objects
            each.savings.update(
                (self._controller.caches[name].figures() for name in each.type_names),
                may_claim=is_purging
                and is_obeyed
                and figures.has_filled
                and figures.lru_has_filled,
            )
            if is_open and not is_hindered:
                each.cause.review(
                    self._store, [enforced.lane for enforced in each.filling], figures
                )
            else:
                each.cause.start_over(self._store.time_us)
            self._controller.set_extra_headroom(name, each.cause.extra_headroom)

    def health(self) -> dict[str, SpaceHealth]:
        return {
            name: each.savings.health(each.space.maximize) for name, each in self._spaces.items()
        }

    def problems(self) -> list[Problem]:
        return [each.cause.problem for each in self._spaces.values() if each.cause.problem]

    def save(self) -> dict[str, Saved]:
        return {name: saved for name, each in self._spaces.items() if (saved := each.savings.saved)}

    def restore(self, savings: Mapping[str, Saved]) -> None:
        for name in savings.keys() & self._spaces.keys():
            self._spaces[name].savings.saved = savings[name]
