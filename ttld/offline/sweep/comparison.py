"""One replay set beside the other policies at its targets, for the replay's report."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from ttld.base.batch import Batch
from ttld.config.flags import with_flags
from ttld.config.settings import Config
from ttld.control.figures import Figures
from ttld.offline.baselines.clairvoyant import ClairvoyantBound
from ttld.offline.replay.run import Replayed, replay_all
from ttld.offline.replay.scenario import Scenario
from ttld.offline.source import LogSource
from ttld.offline.sweep.grid import rival_policies
from ttld.offline.sweep.references import bounds_at_targets
from ttld.offline.sweep.result import Run, SweepResult, as_bound, as_run

_BOUND_RATES = [step / 100 for step in range(1, 100)]
_BOUND_REACH = 0.2
_MIXED = "as configured"


class Comparison(NamedTuple):
    replayed: Replayed
    run: Run
    rivals: SweepResult
    """The run itself, the other policies and the bound."""
    least_sizes: dict[str, dict[float, float | None]]
    """For each content type, the least mean size at hit rates near its own."""


def compare(
    source: LogSource, scenario: Scenario, on_progress: Callable[[int, int | None], None] | None
) -> Comparison:
    bound = ClairvoyantBound(scenario.content_types)
    rivals = _rivals(scenario)
    scenarios = list(dict.fromkeys([scenario, *rivals.values()]))
    replays = replay_all(_through(bound, source.batches(on_progress)), scenarios, with_series=True)

    def run_of(policy: str, own: Scenario) -> Run:
        result = replays[scenarios.index(own)].result(source)
        return as_run(result, policy, {}, source.paths)

    runs = [run_of(policy, rival) for policy, rival in rivals.items()]
    policies = {figures.policy for figures in replays[0].content_types.values()}
    policy = policies.pop() if len(policies) == 1 else _MIXED
    own = run_of(policy, scenario)
    if scenario not in rivals.values():
        runs.insert(0, own)
    compared = SweepResult(runs, [])
    if rivals:
        bounds = bounds_at_targets(bound, scenario.content_types)
        compared.baselines.append(as_bound(bounds, {}, source.paths))
    least_sizes = {
        name: _least_sizes(bound, position, figures)
        for position, (name, figures) in enumerate(own.content_types.items())
    }
    return Comparison(replays[0], own, compared, least_sizes)


def _through(bound: ClairvoyantBound, batches: Iterable[Batch]) -> Iterator[Batch]:
    for batch in batches:
        bound.process(batch)
        yield batch


def _rivals(scenario: Scenario) -> dict[str, Scenario]:
    """Each adaptive policy at the scenario's targets, if it has targets."""
    content_types = scenario.content_types
    if not all(settings.target_hit_rate for settings in content_types):
        return {}
    config = Config(content_types=content_types)

    def under(policy: str) -> Scenario:
        changed = zip(with_flags(config, policy=policy).content_types, content_types, strict=True)
        return Scenario(tuple(replace(new, space=old.space) for new, old in changed))

    metrics = [settings.metric for settings in content_types]
    return {policy: under(policy) for policy in rival_policies(metrics)}


def _least_sizes(
    bound: ClairvoyantBound, type_position: int, figures: Figures
) -> dict[float, float | None]:
    around = figures.byte_hit_rate if figures.metric == "byte" else figures.object_hit_rate
    return {
        rate: bound.mean_size_bytes(type_position, rate)
        for rate in _BOUND_RATES
        if abs(rate - around) <= _BOUND_REACH
    }
