"""The table of steady-state methods: what each costs, and which one a model gets."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ttld.base.text import printable, suggest
from ttld.errors import UsageError
from ttld.models.list_caches.cache import ListCache
from ttld.models.list_caches.cost_caps import caps_of
from ttld.models.list_caches.exact import exact_work, solve_exactly
from ttld.models.list_caches.fixed_point import solve_fixed_point
from ttld.models.list_caches.mean_value import mean_value_work, solve_by_mean_values
from ttld.models.list_caches.monte_carlo import monte_carlo_work, solve_by_sampling
from ttld.models.list_caches.perturbation import perturbation_work, solve_by_perturbation
from ttld.models.list_caches.product_form import Occupancy, ProductForm
from ttld.models.list_caches.refined import solve_refined

LIST_CACHE_METHODS = ("auto", "exact", "mva", "spa", "rmf", "fpi", "monte-carlo")

# Work is estimated from the model's size alone, so every machine makes the same choice.
_QUICK_WORK = 1e9
_MAX_WORK = 6e10


class Method(NamedTuple):
    name: str
    solve: Callable[[ProductForm], Occupancy]
    work: Callable[[ListCache], float] = lambda _: 0.0
    obeys_caps: bool = False


def choose_method(cache: ListCache, name: str, samples: int, seed: int) -> Method:
    """The method of this name if the model allows it; for `auto`, the best that is quick."""
    if name not in LIST_CACHE_METHODS:
        hint = suggest(str(name), LIST_CACHE_METHODS)
        raise UsageError(f"'{printable(str(name), 40)}' is no method. {hint}")
    sample = partial(solve_by_sampling, samples=samples, seed=seed)
    most_accurate_first = [
        Method("exact", solve_exactly, exact_work, obeys_caps=True),
        Method("spa", solve_by_perturbation, perturbation_work),
        Method("rmf", solve_refined),
        Method("fpi", solve_fixed_point),
        Method("monte-carlo", sample, partial(monte_carlo_work, samples=samples), obeys_caps=True),
        Method("mva", solve_by_mean_values, mean_value_work),
    ]
    is_capped = len(caps_of(cache).limits) > 0
    valid = [method for method in most_accurate_first if method.obeys_caps or not is_capped]
    fitting = [method for method in valid if method.work(cache) <= _MAX_WORK]
    if not fitting:
        raise UsageError(
            "This model is too large to solve under cost_caps. "
            "Take fewer samples, scale the model down, or leave the caps out."
        )
    quick = [method for method in fitting if method.work(cache) <= _QUICK_WORK]
    best = quick[0] if quick else min(fitting, key=lambda method: method.work(cache))
    for method in fitting:
        if method.name == (best.name if name == "auto" else name):
            return method
    if all(method.name != name for method in valid):
        raise UsageError(f"The method '{name}' cannot obey cost_caps. Use '{best.name}'.")
    needs = " (under cost_caps it needs costs that are small whole numbers)" if is_capped else ""
    raise UsageError(
        f"The method '{name}' would take too much time or memory for {cache.objects:,} "
        f"objects and a capacity of {cache.capacities.sum():,} in {len(cache.capacities):,} "
        f"list(s){needs if name == 'exact' else ''}. Use '{best.name}'."
    )
