"""`ttld sweep`: many replays of the same logs, side by side."""

import logging
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from ttld.base.text import printable
from ttld.base.units import parse_size
from ttld.cli.flags.log import log_flags, sort_flag
from ttld.cli.flags.repeats import WarnsOfRepeats
from ttld.cli.flags.replay import files_argument, scenario_flags, series_flag
from ttld.cli.flags.report import check_outputs, report_flag
from ttld.cli.flags.settings import (
    config_flag,
    json_flag,
)
from ttld.cli.progress import reading_progress, share_progress
from ttld.cli.tables import print_json, print_paragraph, print_rows
from ttld.config.file import load_config
from ttld.config.flags import naming_flag
from ttld.errors import UsageError
from ttld.logs.flags import LogFlags, with_log_flags
from ttld.offline.report.glossary import yardsticks
from ttld.offline.report.sweep_capacities import capacity_table, split_by_goal
from ttld.offline.report.sweep_conclusions import conclusions, real_rates
from ttld.offline.report.sweep_text import comparison_table
from ttld.offline.report.wording import Table, lines_sentence
from ttld.offline.source import LogSource, log_name
from ttld.offline.sweep.grid import expand
from ttld.offline.sweep.result import (
    SweepResult,
    Swept,
    by_log,
    write_sweep_csv,
    write_sweep_series,
)
from ttld.offline.sweep.run import Log, is_stream, load_logs, run_sweep
from ttld.offline.sweep.workers import Threads, Workers

_CAPACITY_HELP = (
    "The proxy's space, such as 50GiB,100GiB. ttld fills each, and an LRU runs beside it. For a "
    "classic --policy it is each content type's, and may be a count such as 1000objects; a plus "
    "then separates the lists of one cache."
)


@click.command(cls=WarnsOfRepeats)
@files_argument
@config_flag
@scenario_flags(_CAPACITY_HELP, multiple=True)
@click.option("--each", is_flag=True, help="Treat each file as a log of its own, as for a fleet.")
@click.option("--no-baselines", is_flag=True, help="Leave out the baselines and the bound.")
@click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N", help="Runs at once. Default: one a core."
)
@click.option(
    "--memory",
    metavar="SIZE",
    help="Room for parsed logs. A larger one is read again for each pass. "
    "Default: half of what is free.",
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster. Needs the extra `cluster`."
)
@log_flags
@sort_flag
@json_flag
@click.option("--csv", "as_csv", is_flag=True, help="Print the result as CSV.")
@report_flag
@series_flag
def command(
    files: Sequence[str],
    config_path: Path | None,
    flags: dict[str, str],
    each: bool,
    no_baselines: bool,
    jobs: int | None,
    memory: str | None,
    scheduler: str | None,
    reading: LogFlags,
    sort: bool,
    as_json: bool,
    as_csv: bool,
    report: Path | None,
    series: Path | None,
) -> None:
    """Compare policies and targets in many replays, beside baselines and the least possible size.

    Each flag from --policy to --virtual-lists takes a comma-separated list, or may be repeated, and
    every combination is run. With no flags, it compares d-ttl, f-ttl and s-ttl at targets of 40%,
    60% and 80%. With --capacity, it compares l-ttl with LRU. Several files are read as one log,
    unless --each is given.
    """
    written = load_config(config_path, capacity_follows="capacity" in flags)
    config, syntax = with_log_flags(written, reading)
    variants = expand(config, flags)
    if as_json and as_csv:
        raise UsageError("--json and --csv both print the result. Choose one.")
    check_outputs(report, "--series", series, files, config_path)
    if scheduler is not None:
        _check_for_cluster(files, jobs, memory)
        files = [str(Path(name).absolute()) for name in files]
    groups = [[name] for name in dict.fromkeys(files)] if each else [files]
    simulated = {each for variant in variants for each in variant.scenario.content_types}
    sources = [LogSource(paths, config, syntax, sort, simulated) for paths in groups]
    _say_each_warning_once()

    def sweep(logs: Sequence[Log], workers: Workers) -> Swept:
        with share_progress("Replaying") as on_progress:
            return run_sweep(
                logs,
                variants,
                workers,
                with_baselines=not no_baselines,
                with_series=bool(report or series),
                on_progress=on_progress,
            )

    if scheduler is not None:
        from ttld.offline.sweep.cluster import connect

        with connect(scheduler) as cluster:
            swept = sweep([Log(source) for source in sources], cluster)
    else:
        threads = Threads(jobs)
        with reading_progress() as on_progress:
            logs = load_logs(sources, threads, _budget_bytes(memory, threads), on_progress)
        swept = sweep(logs, threads)
    _print_result(swept.result, as_json, as_csv)
    _write_files(swept, report, series)
    if any(run.incomplete for run in swept.result.runs):
        raise SystemExit(1)


def _check_for_cluster(files: Sequence[str], jobs: int | None, memory: str | None) -> None:
    if any(map(is_stream, files)):
        raise UsageError("a cluster's workers cannot read a pipe. Name files that they can open.")
    if jobs is not None or memory is not None:
        raise UsageError("--jobs and --memory are for this machine. Set a cluster's in Dask.")


def _budget_bytes(memory: str | None, threads: Threads) -> int:
    with naming_flag("memory"):
        return threads.memory_bytes // 2 if memory is None else parse_size(memory)


def _say_each_warning_once() -> None:
    """Every pass over a file finds the same faults in it."""
    first_records: dict[str, logging.LogRecord] = {}
    for handler in logging.getLogger().handlers:
        handler.addFilter(
            lambda record: first_records.setdefault(record.getMessage(), record) is record
        )


def _write_files(swept: Swept, report: Path | None, series: Path | None) -> None:
    if series:
        write_sweep_series(series, swept.result.runs, swept.series)
    if report:
        from ttld.offline.report.sweep_page import sweep_page

        sweep_page(swept).write(report)


def _print_result(result: SweepResult, as_json: bool, as_csv: bool) -> None:
    if as_json:
        print_json(result)
        return
    if as_csv:
        write_sweep_csv(sys.stdout, result)
        return
    shown: set[str] = set()
    for files, log in by_log(result).items():
        gap = "\n" if shown else ""
        print(f"{gap}{printable(log_name(files))}: {lines_sentence(log.runs[0].lines)}")
        print(printable(log.runs[0].reading.sentence()))
        for caption, table in _tables(log):
            print(f"\n{printable(caption)}" if caption else "")
            _print_in_groups(table)
            shown.update(table.header, (row[1].split()[0] for row in table.rows))
    if meanings := yardsticks(shown):
        print("", *(f"{name}: {meaning}" for name, meaning in meanings.items()), sep="\n")
    for paragraph in (*conclusions(result), *real_rates(result)):
        print_paragraph(paragraph)


def _tables(log: SweepResult) -> Iterator[tuple[str, Table]]:
    for_targets, for_capacities = split_by_goal(log)
    content_types = log.runs[0].content_types
    several = len(content_types) > 1
    for name, figures in content_types.items():
        caption = f"{name}: {figures.requests:,} requests" if several else ""
        if for_targets.runs and figures.requests:
            yield caption, comparison_table(for_targets, name)
        if for_capacities and figures.requests and several:
            yield caption, capacity_table(for_capacities, name)
    if for_capacities:
        yield "All content types" if several else "", capacity_table(for_capacities)


def _print_in_groups(table: Table) -> None:
    """A row with a first cell starts a group."""
    spaced = [each for row in table.rows for each in ([[], row] if row[0] else [row])]
    print_rows(table.header, spaced[1:], table.text_columns)
