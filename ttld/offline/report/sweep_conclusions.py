"""What a sweep found, in words. s-TTL's saving is never told without its byte hit rate."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ttld.base.units import format_size
from ttld.config.policies import PLAIN
from ttld.control.figures import Totals, total_of
from ttld.offline.report import gain
from ttld.offline.report.sweep_capacities import capacity_conclusions, split_by_goal
from ttld.offline.report.sweep_text import Labels, Target, share_text, target_of
from ttld.offline.report.wording import falls_short, hit_rate_of, percent, target_text, weighs_sizes
from ttld.offline.sweep.result import BEST_LRU, Bound, Run, SweepResult, by_log, group_by

_MOST_NAMED = 3
# A rival with this much more hit rate is no fair measure of a saving.
_OVERSHOOT = 1.03


class _Contender(NamedTuple):
    """One policy with its flags, added up over logs and content types."""

    label: str
    policy: str
    total: Totals
    short_caches: int
    caches: int
    peak_bytes: int

    @property
    def size(self) -> str:
        return format_size(self.total.mean_size_bytes)

    @property
    def byte_hit_rate(self) -> str:
        return percent(self.total.byte_hit_rate)


def conclusions(result: SweepResult) -> list[str]:
    for_targets, for_capacities = split_by_goal(result)
    return [*capacity_conclusions(for_capacities), *target_conclusions(for_targets)]


def real_rates(result: SweepResult) -> list[str]:
    """The proxy's own hit rate over all the logs, where they have a cache status."""
    runs = [log.runs[0] for log in by_log(result).values()]
    real = gain.by_proxy([figures for run in runs for figures in run.content_types.values()])
    if real is None:
        return []
    sentence = gain.real_rate_sentence(real, sum(run.total.requests for run in runs))
    return [f"{sentence} Every other figure is simulated."]


def target_conclusions(result: SweepResult) -> list[str]:
    """A paragraph for each target, after a headline if one policy wins at all of them."""
    label = Labels(result.runs)
    bounds = group_by((each for each in result.baselines if isinstance(each, Bound)), target_of)
    lrus = group_by(
        (each for each in result.baselines if isinstance(each, Run) and each.policy == BEST_LRU),
        target_of,
    )
    paragraphs, winners = [], []
    for target, runs in sorted(group_by(result.runs, target_of).items()):
        contenders = [_contender(text, own) for text, own in group_by(runs, label).items()]
        if target.lacks_target:
            paragraphs.append(_range_of(contenders, target.metric))
            continue
        met = [each for each in contenders if not each.short_caches]
        met.sort(key=lambda each: each.total.mean_size_bytes)
        has_rivals = len(contenders) > 1 and met and met[0].total.mean_size_bytes
        winners.append(met[0].label if has_rivals else None)
        sentences = (
            *_compare(target, contenders, met),
            *_against_lru(met, lrus.get(target, []), contenders[0].caches),
            *_bound(bounds.get(target, [])),
        )
        paragraphs.append(" ".join(sentences))
    if len(winners) > 1 and winners[0] and len(set(winners)) == 1:
        price = " It lets large objects go, so it serves fewer bytes from the cache."
        headline = f"{winners[0]} meets every target in the least space."
        paragraphs.insert(0, headline + (price if weighs_sizes(winners[0].split()[0]) else ""))
    return paragraphs


def _contender(label: str, runs: Sequence[Run]) -> _Contender:
    caches = [figures for run in runs for figures in run.content_types.values()]
    short_caches = sum(map(falls_short, caches))
    peak_bytes = sum(run.total.peak_size_bytes for run in runs)
    return _Contender(
        label, runs[0].policy, total_of(caches), short_caches, len(caches), peak_bytes
    )


def _range_of(contenders: Sequence[_Contender], metric: str) -> str:
    ranked = sorted(contenders, key=lambda each: hit_rate_of(each.total, metric))
    ends = [
        f"{each.label} serves {percent(hit_rate_of(each.total, metric))} of "
        f"{'bytes' if metric == 'byte' else 'requests'} from {each.size}"
        for each in (ranked if len(ranked) < 3 else (ranked[0], ranked[-1]))
    ]
    return f"With no target: {'; '.join(ends)}."


def _compare(
    target: Target, contenders: Sequence[_Contender], met: Sequence[_Contender]
) -> Iterator[str]:
    at = "At the configured targets"
    if target.hit_rate:
        at = f"At a target of {target_text(target.hit_rate, target.metric)}"
    if not met:
        best = max(contenders, key=lambda each: hit_rate_of(each.total, target.metric))
        somewhere = " in at least one content type or log" if best.caches > 1 else ""
        reached = percent(hit_rate_of(best.total, target.metric))
        yield f"{at}, every run falls short{somewhere}. The highest is {best.label}, at {reached}."
        return
    if any(each.total.mean_size_bytes for each in met):
        yield from _ranking(at, met, target.metric)
    else:
        yield f"{at}, no sizes can be compared: the log gives none, or covers no time."
    if short := [each.label for each in contenders if each.short_caches]:
        more = f" and {len(short) - _MOST_NAMED} more" if len(short) > _MOST_NAMED else ""
        yield f"Short of the target: {'; '.join(short[:_MOST_NAMED])}{more}."


def _ranking(at: str, met: Sequence[_Contender], metric: str) -> Iterator[str]:
    """`met` is in order of size. The yardstick is d-TTL, or else the next best policy."""
    best = met[0]
    others = [each for each in met if each.policy != best.policy]
    rival = next((each for each in others if each.policy == PLAIN.name), next(iter(others), None))
    holds = f"{at}, {best.label} holds {'the least: ' if met[1:] else ''}{best.size} "
    holds += "in total" if best.caches > 1 else "on average"
    if rival is None or not rival.total.mean_size_bytes:
        yield f"{holds}, with a byte hit rate of {best.byte_hit_rate}."
        return
    share = share_text(best.total.mean_size_bytes / rival.total.mean_size_bytes)
    rival_rate = hit_rate_of(rival.total, metric)
    if rival_rate > _OVERSHOOT * hit_rate_of(best.total, metric):
        yield f"{holds}, while {rival.label} overshoots to {percent(rival_rate)} in {rival.size}."
    else:
        yield f"{holds}, or {share} of the {rival.size} that {rival.label} needs."
    if weighs_sizes(best.policy):
        yield f"Its byte hit rate is {best.byte_hit_rate}, against {rival.byte_hit_rate}."
        if (second := others[0]) is not rival:
            yield f"{second.label} holds {second.size} and has {second.byte_hit_rate}."


def _against_lru(met: Sequence[_Contender], lrus: Sequence[Run], caches: int) -> Iterator[str]:
    """By peak size, since that is the space that one must buy."""
    lru = _contender(BEST_LRU, list({run.files: run for run in lrus}.values())) if lrus else None
    if lru is None or lru.caches != caches:  # some log has no such LRU
        return
    needs = f"A plain LRU needs {format_size(lru.peak_bytes)} to meet the target"
    if not met:
        yield f"{needs}."
        return
    best = min(met, key=lambda each: each.peak_bytes)
    peak = f"{best.label} peaks at {format_size(best.peak_bytes)}"
    if lru.peak_bytes <= best.peak_bytes:
        yield f"{needs}, and {peak}, so where space is bought for the peak, the LRU does as well."
    else:
        yield f"{needs}, while {peak}."


def _bound(bounds: Sequence[Bound]) -> Iterator[str]:
    sizes = {bound.files: bound.total.mean_size_bytes for bound in bounds}.values()
    if None in sizes:
        yield "The target is beyond any policy, as an object's first request always misses."
    elif least_bytes := sum(size or 0.0 for size in sizes):
        yield f"Even a policy that knew the future would hold {format_size(least_bytes)}."
