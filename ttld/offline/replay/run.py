"""Replays: a log's requests through one simulated cache, or through several in step."""

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ttld.base.batch import Batch
from ttld.base.text import printable, suggest
from ttld.config.file import dump_config, load_config, parse_config
from ttld.config.settings import Config, LogSyntax
from ttld.control import Controller
from ttld.control.figures import Figures, SpaceFigures, Totals, total_of
from ttld.errors import UsageError
from ttld.offline.replay.result import ReplayResult
from ttld.offline.replay.scenario import SETTINGS, Scenario, Simulator, scenario_from_flags
from ttld.offline.replay.series import Series, SeriesRecorder
from ttld.offline.source import LogSource

FilePath = str | os.PathLike[str]


class Replayed(NamedTuple):
    content_types: dict[str, Figures]
    total: Totals
    spaces: dict[str, SpaceFigures]
    series: Series | None

    @classmethod
    def of(cls, simulator: Simulator, series: Series | None = None) -> "Replayed":
        figures = simulator.figures()
        if isinstance(simulator, Controller):
            return cls(figures, simulator.total(), simulator.spaces(), series)
        # Each content type has a classic cache of its own, so their peaks add up.
        return cls(figures, total_of(figures.values()), {}, series)

    def result(self, source: LogSource) -> ReplayResult:
        return ReplayResult(
            lines=source.lines,
            content_types=self.content_types,
            total=self.total,
            reading=source.reading,
            spaces=self.spaces,
            incomplete=source.incomplete,
        )


def replay_all(
    batches: Iterable[Batch], scenarios: Sequence[Scenario], *, with_series: bool = False
) -> list[Replayed]:
    """One pass over the batches serves every scenario."""
    simulators = [scenario.start() for scenario in scenarios]
    recorders = [SeriesRecorder(simulator) if with_series else None for simulator in simulators]
    for batch in batches:
        for simulator, recorder in zip(simulators, recorders, strict=True):
            (recorder or simulator).process(batch)
    return [
        Replayed.of(simulator, recorder.series() if recorder else None)
        for simulator, recorder in zip(simulators, recorders, strict=True)
    ]


def replay_logs(
    files: FilePath | Iterable[FilePath],
    config: Config | FilePath | None = None,
    *,
    format: str = "auto",  # noqa: A002  (named as the flag)
    sort: bool = False,
    **settings: str | float | None,
) -> ReplayResult:
    """Do what `ttld replay` does, and return what its `--json` prints.

        result = replay_logs("access.log", policy="f-ttl", hit_rate=0.6)
        print(result.content_types["default"].ttl_seconds, result.total.mean_size_bytes)

        gain = replay_logs("access.log", capacity="100GiB").total
        print(gain.object_hit_rate, gain.lru.object_hit_rate)

    `files` are read as one log, and `config` is a `Config` or the path of one. Each of `settings`
    is a flag with underscores, as a number or as text such as "15m".

    Raises `UsageError` for a wrong setting, and `TtldError` or `OSError` if the log cannot be read
    or holds no request. After a file that was cut short, the result's `incomplete` is true.
    """
    names = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not names:
        raise UsageError("there is nothing to replay: `files` is empty.")
    for name in settings.keys() - set(SETTINGS):
        raise UsageError(f"unknown setting '{printable(name, 40)}'. {suggest(name, SETTINGS)}")
    flags = {name: str(value) for name, value in settings.items() if value is not None}
    if isinstance(config, Config):  # built in Python, it has had none of the checks of a file
        loaded = parse_config(dump_config(config), capacity_follows="capacity" in flags)
    else:
        loaded = load_config(config, capacity_follows="capacity" in flags)
    scenario = scenario_from_flags(loaded, flags)
    paths = [os.fspath(name) for name in names]
    source = LogSource(paths, loaded, LogSyntax(format=format), sort, scenario.content_types)
    (replayed,) = replay_all(source.batches(), [scenario])
    return replayed.result(source)
