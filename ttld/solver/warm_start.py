"""Starting TTLs, solved from the traffic models in a config."""

import logging
from collections.abc import Iterable

from ttld.config.settings import ContentType
from ttld.control.figures import Start

_log = logging.getLogger(__name__)


def solve_starts(content_types: Iterable[ContentType]) -> dict[str, Start]:
    """A start for each adaptive type that has a `traffic_model` and no `initial_ttl`.

    A policy that can only be simulated has no TTL to solve for, and starts cold.
    """
    starts = {}
    for settings in content_types:
        wanted = settings.traffic_model and settings.initial_ttl is None
        solvable = settings.traits.adapts and settings.traits.prediction != "simulation"
        if wanted and solvable and (start := _solve_start(settings)):
            starts[settings.name] = start
    return starts


def _solve_start(settings: ContentType) -> Start | None:
    # These load NumPy, which a config without a model should not pay for.
    from ttld.solver.poisson import PoissonPredictor
    from ttld.solver.search import solve

    solution = solve(PoissonPredictor(settings), settings)
    if solution.prediction is None or solution.out_of_reach == "hit_rate":
        _log.warning(
            "content type '%s' starts cold: no TTL reaches its hit rate under its traffic_model. "
            "`ttld plan --config FILE` says why.",
            settings.name,
        )
        return None
    return Start(solution.prediction.ttl_seconds, solution.prediction.filter_ttl_seconds)
