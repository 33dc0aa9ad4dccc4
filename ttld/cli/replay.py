"""`ttld replay`: the daemon's loops over log files."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ttld.base.text import printable
from ttld.cli.flags.log import log_flags, sort_flag
from ttld.cli.flags.repeats import WarnsOfRepeats
from ttld.cli.flags.replay import files_argument, scenario_flags, series_flag
from ttld.cli.flags.report import check_outputs, report_flag
from ttld.cli.flags.settings import (
    config_flag,
    json_flag,
)
from ttld.cli.progress import reading_progress
from ttld.cli.tables import print_json, print_paragraph, print_rows
from ttld.config.file import load_config
from ttld.logs.flags import LogFlags, with_log_flags
from ttld.offline.replay.result import ReplayResult
from ttld.offline.replay.run import Replayed, replay_all
from ttld.offline.replay.scenario import Scenario, scenario_from_flags
from ttld.offline.replay.series import write_series
from ttld.offline.report import replay_text
from ttld.offline.report.wording import lines_sentence
from ttld.offline.source import LogSource, NoRequestsError

if TYPE_CHECKING:
    from ttld.offline.sweep.comparison import Comparison

_CAPACITY_HELP = (
    "The proxy's space, such as 100GiB. ttld fills it, and an LRU runs beside it. With a classic "
    "--policy it is each content type's, and may be a count such as 1000objects; commas then "
    "separate the lists of one cache."
)


@click.command(cls=WarnsOfRepeats)
@files_argument
@config_flag
@scenario_flags(_CAPACITY_HELP)
@log_flags
@sort_flag
@json_flag
@report_flag
@series_flag
def command(
    files: Sequence[str],
    config_path: Path | None,
    flags: dict[str, str],
    reading: LogFlags,
    sort: bool,
    as_json: bool,
    report: Path | None,
    series: Path | None,
) -> None:
    """Run the daemon's loops over log files, and show what a cache would have done.

    Files may be compressed, and - is standard input. Several are read as one log, in time order.
    A flag named after a setting applies to every content type.
    With no flags, it aims at a hit rate of 80%. With --capacity, it aims at the most hits that fit.
    """
    written = load_config(config_path, capacity_follows="capacity" in flags)
    config, syntax = with_log_flags(written, reading)
    scenario = scenario_from_flags(config, flags)
    check_outputs(report, "--series", series, files, config_path)
    source = LogSource(files, config, syntax, sort, scenario.content_types)
    try:
        replayed, comparison = _replay(source, scenario, bool(report), bool(series))
    except NoRequestsError:
        if as_json:  # a script needs the counts of skipped and rejected lines most of all now
            print_json(Replayed.of(scenario.start()).result(source))
        raise
    result = replayed.result(source)
    if as_json:
        print_json(result)
    else:
        _print_result(result)
    if series and replayed.series:
        write_series(series, [((), replayed.series)])
    if report and comparison:
        from ttld.offline.report.replay_page import replay_page

        replay_page(comparison).write(report)
    if result.incomplete:
        raise SystemExit(1)


def _replay(
    source: LogSource, scenario: Scenario, with_report: bool, with_series: bool
) -> "tuple[Replayed, Comparison | None]":
    with reading_progress() as on_progress:
        if with_report:
            from ttld.offline.sweep.comparison import compare

            comparison = compare(source, scenario, on_progress)
            return comparison.replayed, comparison
        (replayed,) = replay_all(source.batches(on_progress), [scenario], with_series=with_series)
        return replayed, None


def _print_result(result: ReplayResult) -> None:
    figures = replay_text.figures_table(result)
    print_rows(*figures)
    print_paragraph(replay_text.table_notes(figures))
    print()
    print_rows(*replay_text.origin_table(result))
    for paragraph in (*replay_text.comparisons(result), *replay_text.notes(result)):
        print_paragraph(paragraph)
    print(f"\n{lines_sentence(result.lines)}\n{printable(result.reading.sentence())}")
