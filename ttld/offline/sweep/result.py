"""What a sweep found. The field names are those of the JSON output."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TextIO, TypeVar

from msgspec import Struct
from msgspec.structs import asdict

from ttld.control.figures import Figures, SpaceFigures, Totals
from ttld.logs import LineCounts, LogReading
from ttld.offline.csv_file import Cell, write_csv
from ttld.offline.replay.result import ReplayResult
from ttld.offline.replay.scenario import TARGET_FLAGS
from ttld.offline.replay.series import Series, write_series

BEST_FIXED_TTL = "best-fixed-ttl"
BEST_LRU = "best-lru"
CHE_FIXED_TTL = "che-fixed-ttl"
CHE_LRU = "che-lru"
CLAIRVOYANT = "clairvoyant"

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)

_CSV_FIGURES = (
    *("metric", "target_hit_rate", "requests", "hits", "object_hit_rate", "byte_hit_rate"),
    *("mean_size_bytes", "size_rate_seconds", "ttl_seconds", "filter_ttl_seconds"),
    *("outage_fraction", "outage_windows", "status", "peak_size_bytes"),
)
_CSV_LRU_FIGURES = ("hits", "object_hit_rate", "byte_hit_rate")


class Entry(Struct, kw_only=True, omit_defaults=True):
    """`target_hit_rate` is None where the content types do not share one."""

    policy: str
    target_hit_rate: float | None
    flags: dict[str, str]
    files: tuple[str, ...]


class Run(Entry, kw_only=True):
    """A replay's result, with what was replayed."""

    lines: LineCounts
    content_types: dict[str, Figures]
    total: Totals
    reading: LogReading
    spaces: dict[str, SpaceFigures] = {}
    incomplete: bool = False

    def replay_result(self) -> ReplayResult:
        return ReplayResult(
            **{name: getattr(self, name) for name in ReplayResult.__struct_fields__}
        )


class LeastSize(Struct):
    """None where no policy reaches the target."""

    mean_size_bytes: float | None


class TypeBound(LeastSize):
    metric: str
    target_hit_rate: float | None


class Bound(Entry, kw_only=True):
    content_types: dict[str, TypeBound]
    total: LeastSize


class SweepResult(Struct):
    runs: list[Run]
    baselines: list[Run | Bound]
    reading: LogReading | None = None
    """Of the first log. Each run has its own log's."""


class Swept(NamedTuple):
    result: SweepResult
    series: list[Series]
    """One for each of the result's runs, if asked for."""


def group_by(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def by_log(result: SweepResult) -> dict[tuple[str, ...], SweepResult]:
    baselines = group_by(result.baselines, lambda entry: entry.files)
    return {
        files: SweepResult(runs, baselines.get(files, []))
        for files, runs in group_by(result.runs, lambda run: run.files).items()
    }


def as_run(result: ReplayResult, policy: str, flags: dict[str, str], files: tuple[str, ...]) -> Run:
    target = _shared_target(result.content_types.values())
    return Run(policy=policy, target_hit_rate=target, flags=flags, files=files, **asdict(result))


def as_bound(bounds: dict[str, TypeBound], flags: dict[str, str], files: tuple[str, ...]) -> Bound:
    sizes = [bound.mean_size_bytes for bound in bounds.values()]
    return Bound(
        policy=CLAIRVOYANT,
        target_hit_rate=_shared_target(bounds.values()),
        flags=flags,
        files=files,
        content_types=bounds,
        total=LeastSize(None if None in sizes else sum(size or 0.0 for size in sizes)),
    )


def _shared_target(content_types: Iterable[Figures | TypeBound]) -> float | None:
    targets = {figures.target_hit_rate for figures in content_types}
    return targets.pop() if len(targets) == 1 else None


def write_sweep_csv(stream: TextIO, result: SweepResult) -> None:
    """A row for each run or baseline, and each content type."""
    entries = [*result.runs, *result.baselines]
    header, labels = _label_columns(entries)
    has_lru = any(run.total.lru for run in result.runs)
    lru_fields = _CSV_LRU_FIGURES if has_lru else ()
    rows: list[list[Cell]] = [
        [
            "run" if position < len(result.runs) else "baseline",
            *labels[position],
            name,
            *(getattr(figures, field, None) for field in _CSV_FIGURES),
            *(getattr(getattr(figures, "lru", None), field, None) for field in lru_fields),
        ]
        for position, entry in enumerate(entries)
        for name, figures in entry.content_types.items()
    ]
    lru_header = [f"lru_{field}" for field in lru_fields]
    write_csv(stream, ["kind", *header, "content_type", *_CSV_FIGURES, *lru_header], rows)


def write_sweep_series(path: Path, runs: Sequence[Run], series: Sequence[Series]) -> None:
    header, labels = _label_columns(runs)
    write_series(path, zip(labels, series, strict=True), header)


def _label_columns(entries: Sequence[Entry]) -> tuple[list[str], list[list[Cell]]]:
    """The columns that say which entry a row is of. Its target has a column among the figures."""
    used = dict.fromkeys(name for entry in entries for name in entry.flags)
    flags = [name for name in used if name not in TARGET_FLAGS]
    labels: list[list[Cell]] = [
        [" ".join(entry.files), entry.policy, *map(entry.flags.get, flags)] for entry in entries
    ]
    return ["files", "policy", *flags], labels
