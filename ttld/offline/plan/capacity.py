"""A plan for a capacity, from a log: what ttld gains over an LRU in the same space."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import asdict, replace

from ttld.base.batch import Batch
from ttld.base.units import MICROSECONDS
from ttld.config.settings import ContentType, Metric
from ttld.config.spaces import Space
from ttld.control import Controller
from ttld.control.figures import LruFigures, Totals, total_of
from ttld.offline.baselines.lru_curve import LruCurve, LruSearch
from ttld.offline.plan.capacity_curve import CurveRuns, other_capacities
from ttld.offline.plan.log_pass import LogPass
from ttld.offline.plan.lru_replays import SoughtLru, settle_lrus
from ttld.offline.plan.plans import Plan, with_replayed
from ttld.offline.plan.proxy_record import proxy_record
from ttld.offline.plan.proxy_settings import keys_from_log, proxy_settings
from ttld.offline.plan.result import CapacityPlan, CapacityPoint, EquivalentLru
from ttld.offline.plan.spool import Spool

SPOOL_BYTES = 2**30


class CapacityPlans(NamedTuple):
    content_types: dict[str, Plan]
    spaces: dict[str, CapacityPlan]
    total: CapacityPlan


def members_of_spaces(content_types: Sequence[ContentType]) -> dict[Space, list[int]]:
    """The positions of each space's content types."""
    members: dict[Space, list[int]] = {}
    for position, each in enumerate(content_types):
        if each.space is not None:
            members.setdefault(each.space, []).append(position)
    return members


def plan_capacity(batches: Iterable[Batch], content_types: Sequence[ContentType]) -> CapacityPlans:
    planner = _Planner(content_types)
    for batch in batches:
        planner.process(batch)
    return planner.finish()


class _Planner:
    def __init__(self, content_types: Sequence[ContentType]) -> None:
        self._types = content_types
        self._members = members_of_spaces(content_types)
        self._numbers = {space: number for number, space in enumerate(self._members)}
        lru_of_type = [self._numbers[each.space] if each.space else None for each in content_types]
        self._log = LogPass(content_types, lru_of_type)
        self._spool = Spool(SPOOL_BYTES)
        self._curve = CurveRuns(content_types, self._spool)

    def process(self, batch: Batch) -> None:
        self._spool.append(batch)
        self._log.process(batch)
        if not self._spool.is_whole and not self._curve.has_started:
            self._curve.start({each.name: self._early_capacities(each) for each in self._members})
            self._spool.clear()
        self._curve.process(batch)

    def finish(self) -> CapacityPlans:
        if not self._curve.has_started:
            self._curve.start({each.name: self._capacities(each) for each in self._members})
        plans, replayed = self._log.finish(), self._log.controller.figures()
        spaces = {space.name: self._space_plan(space) for space in self._members}
        return CapacityPlans(
            {name: with_replayed(plan, replayed[name]) for name, plan in plans.items()},
            spaces,
            self._total(list(spaces.values())),
        )

    def _lru_curve(self, space: Space) -> LruCurve:
        return self._log.lru_curves.curve(self._numbers[space])

    def _capacities(self, space: Space) -> list[int]:
        return other_capacities(space.capacity_bytes, self._lru_curve(space).catalogue_bytes)

    def _early_capacities(self, space: Space) -> list[int]:
        """The rest of the log may yet fill the space, or may not."""
        around = other_capacities(space.capacity_bytes, 2 * space.capacity_bytes)
        smaller = [size for size in self._capacities(space) if size < around[0]]
        return [*smaller[-1:], *around]

    def _totals(self, controller: Controller, space: Space, size: int) -> Totals:
        if len(self._members[space]) == len(self._types):
            return controller.total()
        figures = list(controller.figures().values())
        total = total_of(figures[position] for position in self._members[space])
        # The types' peaks come at different times, and only those with a target can overrun.
        unbounded = (p for p in self._members[space] if not self._types[p].fills_space)
        most_bytes = max(size, sum(figures[position].peak_size_bytes for position in unbounded))
        total.peak_size_bytes = min(total.peak_size_bytes, most_bytes)
        return total

    def _space_plan(self, space: Space) -> CapacityPlan:
        controllers = {
            sizes[space.name]: run for sizes, run in self._curve.runs if space.name in sizes
        }
        controllers[space.capacity_bytes] = self._log.controller
        totals = {
            size: self._totals(controllers[size], space, size) for size in sorted(controllers)
        }
        lru_curve, own = self._lru_curve(space), totals[space.capacity_bytes]
        figures = self._log.controller.spaces()[space.name]
        is_filled = figures.has_filled or figures.lru_has_filled
        all_fill = all(self._types[position].fills_space for position in self._members[space])
        points = {
            size: CapacityPoint(
                **asdict(each),
                capacity_bytes=size,
                fits=all_fill or each.peak_size_bytes <= size,
                equivalent_lru_capacity_bytes=EquivalentLru(
                    object=self._equivalent(space, lru_curve, totals, size, "object"),
                    byte=self._equivalent(space, lru_curve, totals, size, "byte"),
                ),
            )
            for size, each in totals.items()
        }
        facts = [self._log.facts[position] for position in self._members[space]]
        surveys = [each.survey for each in facts]
        objects = sum(each.first_requests for each in surveys)
        requested_once = sum(each.keys_requested_once for each in surveys)
        seconds = surveys[0].span_us / MICROSECONDS
        has_sizes = own.peak_size_bytes > 0 or own.request_bytes > 0 or not own.requests
        return CapacityPlan(
            **asdict(points[space.capacity_bytes]),
            curve=list(points.values()) if has_sizes else [points[space.capacity_bytes]],
            content_types=figures.content_types,
            objects=objects,
            catalogue_bytes=lru_curve.catalogue_bytes if has_sizes else 0,
            is_filled=is_filled or lru_curve.catalogue_bytes > space.capacity_bytes,
            has_sizes=has_sizes,
            proxy=proxy_record(facts),
            proxy_settings=proxy_settings(
                space.capacity_bytes,
                keys_within=keys_from_log(objects, requested_once, seconds),
                max_ttl_seconds=max(each.settings.max_ttl for each in surveys),
                max_keys=sum(each.settings.max_keys for each in surveys),
            ),
        )

    def _equivalent(
        self, space: Space, curve: LruCurve, totals: dict[int, Totals], size: int, metric: Metric
    ) -> int | None:
        """Checked by replays for the capacity that was asked for, and estimated for the others."""
        known = {each: _hit_rate(run.lru or LruFigures(), metric) for each, run in totals.items()}
        hit_rate = _hit_rate(totals[size], metric)
        if hit_rate == known[size] or not hit_rate:
            return size if hit_rate == known[size] else None
        search = LruSearch(curve, hit_rate, metric, known)
        if size == space.capacity_bytes and space.storage == "plain" and self._spool.is_whole:
            settle_lrus([SoughtLru(self._members[space], search)], self._types, self._spool)
        return search.capacity_bytes

    def _total(self, spaces: list[CapacityPlan]) -> CapacityPlan:
        if len(spaces[0].content_types) == len(self._types):
            return spaces[0]
        together = summed(spaces, self._log.controller.total())
        for sizes, run in self._curve.runs:
            parts = [
                next((p for p in plan.curve if p.capacity_bytes == sizes.get(space.name)), plan)
                for space, plan in zip(self._members, spaces, strict=True)
            ]
            together.curve.append(summed_point(parts, run.total()))
        together.curve.sort(key=lambda point: point.capacity_bytes)
        return replace(together, proxy=proxy_record(self._log.facts))


def summed_point(parts: Sequence[CapacityPoint], totals: Totals) -> CapacityPoint:
    def sum_of(sizes: list[int | None]) -> int | None:
        return None if None in sizes else sum(filter(None, sizes))

    equivalents = [each.equivalent_lru_capacity_bytes for each in parts]
    return CapacityPoint(
        **asdict(totals),
        capacity_bytes=sum(each.capacity_bytes for each in parts),
        fits=all(each.fits for each in parts),
        equivalent_lru_capacity_bytes=EquivalentLru(
            object=sum_of([each.object for each in equivalents]),
            byte=sum_of([each.byte for each in equivalents]),
        ),
    )


def summed(spaces: Sequence[CapacityPlan], totals: Totals) -> CapacityPlan:
    """Several spaces as one, with only their own capacity on its curve."""
    point = summed_point(spaces, totals)
    return CapacityPlan(
        **asdict(point),
        curve=[point],
        content_types=[name for each in spaces for name in each.content_types],
        objects=sum(each.objects for each in spaces),
        catalogue_bytes=sum(each.catalogue_bytes for each in spaces),
        is_filled=any(each.is_filled for each in spaces),
        has_sizes=any(each.has_sizes for each in spaces),
    )


def _hit_rate(figures: Totals | LruFigures, metric: Metric) -> float:
    return figures.byte_hit_rate if metric == "byte" else figures.object_hit_rate
