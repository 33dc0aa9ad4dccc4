"""A sweep in three steps: read each log, find its baselines, and replay everything."""

import copy
import itertools
import logging
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ttld.base.batch import Batch
from ttld.base.units import format_size
from ttld.errors import TtldError
from ttld.offline.replay.run import replay_all
from ttld.offline.replay.series import Series
from ttld.offline.source import LogSource, log_name
from ttld.offline.sweep.grid import Variant
from ttld.offline.sweep.references import Goal, References, find_references, goals_of
from ttld.offline.sweep.result import Run, SweepResult, Swept, as_bound, as_run, group_by
from ttld.offline.sweep.workers import Workers

OnProgress = Callable[[int, int | None], None]

_BYTES_A_REQUEST = 96
_BYTES_A_KEY = 96
_MOST_RUNS_A_PASS = 64

_log = logging.getLogger(__name__)


class Log(NamedTuple):
    """A log, with its requests if they are in memory. Otherwise each task reads it anew."""

    source: LogSource
    kept: list[Batch] | None = None

    def open(self) -> tuple[LogSource, Iterator[Batch]]:
        if self.kept is not None:
            # Threads share these. Each writes outcomes into them, but none reads those.
            return self.source, iter(self.kept)
        source = copy.copy(self.source)
        return source, source.batches()


def load_logs(
    sources: Sequence[LogSource],
    workers: Workers,
    budget_bytes: int,
    on_progress: OnProgress | None,
) -> list[Log]:
    """Parse each log into memory, if it fits in its share of the budget."""
    share_bytes = budget_bytes // len(sources)
    on_bytes = on_progress if len(sources) == 1 else None
    return list(workers.run([partial(_load, source, share_bytes, on_bytes) for source in sources]))


def is_stream(path: str) -> bool:
    """Whether it can be read only once."""
    return path == "-" or (Path(path).exists() and not Path(path).is_file())


def _load(source: LogSource, budget_bytes: int, on_progress: OnProgress | None) -> Log:
    kept, size_bytes = [], 0
    for batch in source.batches(on_progress):
        size_bytes += (len(batch) + len(batch.uncounted)) * _BYTES_A_REQUEST
        if size_bytes <= budget_bytes:
            kept.append(batch)
        elif any(map(is_stream, source.paths)):
            raise TtldError(
                f"{log_name(source.paths)} does not fit in {format_size(budget_bytes)} of memory, "
                "and a pipe cannot be read again. Save it to a file, or raise --memory."
            )
        else:
            return Log(source)
    return Log(source, kept)


def run_sweep(
    logs: Sequence[Log],
    variants: Sequence[Variant],
    workers: Workers,
    *,
    with_baselines: bool = True,
    with_series: bool = False,
    on_progress: OnProgress | None = None,
) -> Swept:
    report = on_progress or (lambda done, total: None)
    groups = goals_of(variants) if with_baselines else []
    surveys = workers.run([partial(_survey, log, goals) for log in logs for goals in groups])
    answers = list(surveys)
    references = [
        [*itertools.chain(*answers[position * len(groups) : (position + 1) * len(groups)])]
        for position in range(len(logs))
    ]
    wanted = [[*variants, *(v for found in own for v in found.variants)] for own in references]
    tasks = [
        partial(_replay, log, part, with_series)
        for log, own in zip(logs, wanted, strict=True)
        for part in _passes(log, own, workers, len(logs))
    ]
    replayed: list[tuple[Run, Series | None]] = []
    for outcome in workers.run(tasks):
        replayed += outcome
        report(len(replayed), sum(map(len, wanted)))

    swept = Swept(SweepResult([], [], replayed[0][0].reading), [])
    in_order = iter(replayed)
    for log, own in zip(logs, references, strict=True):
        for run, series in itertools.islice(in_order, len(variants)):
            swept.result.runs.append(run)
            swept.series.extend([series] if series else [])
        for found in own:
            swept.result.baselines.extend(next(in_order)[0] for _ in found.variants)
            swept.result.baselines.append(
                as_bound(found.bounds, found.goal.flags, log.source.paths)
            )
    _warn_of_changing_logs([run for run, _ in replayed])
    return swept


def _passes(
    log: Log, variants: list[Variant], workers: Workers, log_count: int
) -> Iterator[list[Variant]]:
    """Runs share a pass over a file, as far as that leaves no worker idle or out of memory."""
    runs_a_pass = 1
    if log.kept is None:
        keys = max(sum(t.max_keys for t in each.scenario.content_types) for each in variants)
        room = workers.memory_bytes // workers.count // (keys * _BYTES_A_KEY)
        even_share = math.ceil(len(variants) / math.ceil(workers.count / log_count))
        runs_a_pass = max(1, min(room, even_share, _MOST_RUNS_A_PASS))
    for start in range(0, len(variants), runs_a_pass):
        yield variants[start : start + runs_a_pass]


def _survey(log: Log, goals: Sequence[Goal]) -> list[References]:
    return find_references(lambda: log.open()[1], goals)


def _replay(
    log: Log, variants: Sequence[Variant], with_series: bool
) -> list[tuple[Run, Series | None]]:
    source, batches = log.open()
    replays = replay_all(batches, [each.scenario for each in variants], with_series=with_series)
    return [
        (
            as_run(replayed.result(source), variant.policy, variant.flags, source.paths),
            replayed.series,
        )
        for variant, replayed in zip(variants, replays, strict=True)
    ]


def _warn_of_changing_logs(runs: Sequence[Run]) -> None:
    for files, own in group_by(runs, lambda run: run.files).items():
        if any(run.lines != own[0].lines for run in own):
            _log.warning(
                "%s changed between passes, so its runs saw different lines. Sweep a copy of it.",
                log_name(files),
            )
