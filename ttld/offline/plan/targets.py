"""A plan for hit-rate targets, from a log."""

from collections.abc import Iterable

from ttld.base.batch import Batch
from ttld.config.policies import POLICIES
from ttld.config.settings import Config
from ttld.offline.plan.comparison import Comparison
from ttld.offline.plan.log_pass import LogPass
from ttld.offline.plan.plans import Plan, with_starts
from ttld.offline.plan.price import Price, cost_of, plain_inactives, plain_lrus, replay_spool
from ttld.offline.plan.spool import Spool

# A longer log is priced from the one pass alone.
SPOOL_BYTES = 256 * 2**20


def plan_targets(
    batches: Iterable[Batch], config: Config, *, compare: bool, finds_fixed_ttl: bool
) -> tuple[dict[str, Plan], dict[str, Comparison]]:
    content_types = config.content_types
    log, spool = (
        LogPass(content_types, range(len(content_types)), compare=compare),
        Spool(SPOOL_BYTES),
    )
    for batch in batches:
        spool.append(batch)
        if not spool.is_whole:
            spool.clear()
        log.process(batch)
    plans = log.finish()
    surveys = {name: facts.survey for name, facts in zip(plans, log.facts, strict=True)}
    replayed = log.controller.figures()
    if finds_fixed_ttl:
        # The loop that ran is not what the plan proposes.
        fixed_types = with_starts(config, plans, fixed=True).content_types
        replayed = replay_spool(fixed_types, spool) if spool.is_whole else {}

    hit_rates = {name: rate for name, plan in plans.items() if (rate := _priced_hit_rate(plan))}
    curves = {name: log.lru_curves.curve(position) for position, name in enumerate(plans)}
    # Without sizes, an LRU's capacity would count objects.
    sized = {name: rate for name, rate in hit_rates.items() if plans[name].peak_size_bytes}
    lrus = plain_lrus(content_types, sized, curves, surveys, spool)
    inactives = plain_inactives(content_types, hit_rates, surveys, spool)
    for name, plan in plans.items():
        own = cost_of(replayed[name]) if name in replayed and plan.requests else None
        plan.peak_size_bytes = own.peak_size_bytes if own else None
        if name in hit_rates:
            plan.price = Price(
                hit_rate=hit_rates[name], ttld=own, lru=lrus.get(name), inactive=inactives.get(name)
            )
    return plans, log.comparisons(plans)


def _priced_hit_rate(plan: Plan) -> float | None:
    """The target, or what the plan gives where that is less or there is none."""
    if plan.feasible and plan.target_hit_rate and POLICIES[plan.policy].adapts:
        return plan.target_hit_rate
    return plan.hit_rate
