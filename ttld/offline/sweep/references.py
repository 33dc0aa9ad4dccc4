"""The baselines that a sweep sets beside its runs, for each target that the runs have."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from ttld.base.batch import Batch
from ttld.config.policies import FIXED, PLAIN
from ttld.config.settings import ContentType
from ttld.offline.baselines.clairvoyant import ClairvoyantBound
from ttld.offline.baselines.lru_curve import LruCurves
from ttld.offline.replay.scenario import Scenario
from ttld.offline.sweep.best_lru import lru_scenario, smallest_lrus
from ttld.offline.sweep.grid import Variant
from ttld.offline.sweep.result import BEST_FIXED_TTL, BEST_LRU, CHE_FIXED_TTL, CHE_LRU, TypeBound

if TYPE_CHECKING:
    from ttld.offline.plan.survey import TypeSurvey

# A baseline follows these of a run's flags, and has no use for the others.
_SHARED_FLAGS = ("hit_rate", "metric", "timer", "min_ttl", "max_ttl", "max_keys")


class Goal(Struct, frozen=True):
    """Content types with nothing set but their targets and limits."""

    flags: dict[str, str]
    content_types: tuple[ContentType, ...]


class References(Struct, frozen=True):
    """For one goal on one log: the baselines to replay, and the bound."""

    goal: Goal
    variants: list[Variant]
    bounds: dict[str, TypeBound]


def goals_of(variants: Sequence[Variant]) -> list[list[Goal]]:
    """The runs' distinct goals, in groups that one pass over a log can answer."""
    groups: dict[tuple[ContentType, ...], dict[tuple[ContentType, ...], Goal]] = {}
    # A fixed TTL or an LRU has no limits of its own, so it adds no goal to those of a loop.
    loops = [each for each in variants if each.scenario.content_types[0].traits.adapts]
    for variant in loops or variants:
        content_types = tuple(map(_bare, variant.scenario.content_types))
        if all(settings.hit_rate for settings in content_types):
            flags = {name: text for name, text in variant.flags.items() if name in _SHARED_FLAGS}
            any_target = tuple(replace(settings, hit_rate=None) for settings in content_types)
            groups.setdefault(any_target, {}).setdefault(content_types, Goal(flags, content_types))
    return [list(goals.values()) for goals in groups.values()]


def _bare(settings: ContentType) -> ContentType:
    return ContentType(
        name=settings.name,
        policy=PLAIN.name,
        hit_rate=settings.target_hit_rate,
        metric=settings.metric,
        timer=settings.timer,
        min_ttl=settings.min_ttl,
        max_ttl=settings.max_ttl,
        max_keys=settings.max_keys,
    )


def find_references(
    read_log: Callable[[], Iterable[Batch]], goals: Sequence[Goal]
) -> list[References]:
    """For goals that differ only in their hit rates: one pass, and a few more to size the LRUs."""
    from ttld.offline.plan.survey import Survey  # loads NumPy

    content_types = goals[0].content_types
    survey, bound = Survey(content_types), ClairvoyantBound(content_types)
    curves = LruCurves(range(len(content_types)))
    for batch in read_log():
        for measure in (survey, bound, curves):
            measure.process(batch)
    surveys = survey.finish()
    found = [
        References(goal, _baselines(goal, surveys), bounds_at_targets(bound, goal.content_types))
        for goal in goals
    ]
    # A bound above 0 shows that the log has sizes. Only a sliding timer stands for an LRU.
    sized = [each for each in found if any(own.mean_size_bytes for own in each.bounds.values())]
    if all(each.timer == "sliding" for each in content_types):
        smallest = smallest_lrus(read_log, curves, [each.goal.content_types for each in sized])
        for each, capacities in zip(sized, smallest, strict=True):
            if all(size or not surveys[name].requests for name, size in capacities.items()):
                sizes = {name: size or 1 for name, size in capacities.items()}
                scenario = lru_scenario(each.goal.content_types, sizes)
                each.variants.append(Variant(BEST_LRU, each.goal.flags, scenario))
    return found


def bounds_at_targets(
    bound: ClairvoyantBound, content_types: Sequence[ContentType]
) -> dict[str, TypeBound]:
    return {
        settings.name: TypeBound(
            bound.mean_size_bytes(position, settings.target_hit_rate or 0),
            settings.metric,
            settings.target_hit_rate,
        )
        for position, settings in enumerate(content_types)
    }


def _baselines(goal: Goal, surveys: Mapping[str, "TypeSurvey"]) -> list[Variant]:
    """Where no TTL reaches a type's target, it gets its `max_ttl`, which comes nearest."""
    best_types, che_types, capacities = [], [], {}
    for settings in goal.content_types:
        survey = surveys[settings.name]
        best = che = None
        if survey.requests and settings.hit_rate:
            best, che = survey.best_fixed_ttl(settings.hit_rate), survey.che(settings.hit_rate)
        fixed = replace(settings, policy=FIXED.name)
        best_types.append(replace(fixed, ttl=best.ttl_seconds if best else settings.max_ttl))
        che_types.append(replace(fixed, ttl=che.ttl_seconds if che else settings.max_ttl))
        if che or not survey.requests:
            capacities[settings.name] = round(che.estimated_mean_size_bytes) if che else 1
    variants = [Variant(BEST_FIXED_TTL, goal.flags, Scenario(tuple(best_types)))]
    # Che's estimate needs request rates, and an LRU of its size needs sizes too.
    if len(capacities) == len(goal.content_types):
        variants.append(Variant(CHE_FIXED_TTL, goal.flags, Scenario(tuple(che_types))))
        # Only a sliding timer stands for an LRU.
        if all(capacities.values()) and all(each.timer == "sliding" for each in che_types):
            lru = lru_scenario(tuple(che_types), capacities)
            variants.append(Variant(CHE_LRU, goal.flags, lru))
    return variants
