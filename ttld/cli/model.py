"""`ttld model`: hit rates of classic caches, without a simulation."""

from collections.abc import Sequence
from pathlib import Path

import click

from ttld.cli.flags.log import log_flags, sort_flag
from ttld.cli.flags.report import report_flag
from ttld.cli.flags.settings import config_flag, json_flag, setting_flag, text_flags
from ttld.cli.progress import reading_progress
from ttld.cli.tables import print_json, print_table
from ttld.config.file import load_config
from ttld.config.values import settings_of
from ttld.errors import UsageError
from ttld.logs.flags import LogFlags, with_log_flags
from ttld.offline.model.answer import Answer
from ttld.offline.model.curves import solve_curves
from ttld.offline.model.flags import load_spec
from ttld.offline.model.log_popularity import measure_traffic
from ttld.offline.model.question import Question
from ttld.offline.model.solve import solve
from ttld.offline.model.spec import ModelSpec
from ttld.offline.report import model_text as wording
from ttld.offline.report.model_page import model_page
from ttld.offline.report.page import check_report_path
from ttld.offline.source import LogSource, log_name

_FLAGS = {
    name: setting_flag(ModelSpec, name)
    for name in (
        *("policy", "objects", "zipf", "capacity", "lists", "virtual_lists"),
        *("burst", "mix", "method", "request_rate"),
    )
}
_FLAGS["capacity"] = setting_flag(
    ModelSpec,
    "capacity",
    metavar="M[,M...]",
    help=settings_of(ModelSpec)["capacity"].help_text
    + " With a log, a size such as 2GiB does too.",
)


@click.command()
@click.argument("files", nargs=-1, metavar="[FILE]...")
@text_flags("flags", _FLAGS)
@setting_flag(ModelSpec, "warm_up", is_flag=True)
@click.option("--per-object", is_flag=True, help="Add each object's hit rate to --json.")
@json_flag
@report_flag
@config_flag
@log_flags
@sort_flag
def command(
    files: Sequence[str],
    flags: dict[str, str],
    warm_up: bool,
    per_object: bool,
    as_json: bool,
    report: Path | None,
    config_path: Path | None,
    reading: LogFlags,
    sort: bool,
) -> None:
    """Compute hit rates of classic caches from a popularity law, a model file or a log.

    A FILE is a model (.yaml or .yml), whose keys the flags override, or a log, or - for standard
    input.

    For example: ttld model --policy h-lru --lists 3 --objects 10000 --zipf 0.8 --capacity 1000
    """
    model_files = [name for name in files if name.lower().endswith((".yaml", ".yml"))]
    logs = [name for name in files if name not in model_files]
    if per_object and not as_json:
        raise UsageError("--per-object adds to the JSON. Give --json as well.")
    if config_path and not logs:
        raise UsageError("--config says how logs are read. Give a model file without --config.")
    flags |= {"warm_up": "true"} if warm_up else {}
    spec, in_bytes = load_spec(model_files, flags, from_log=bool(logs))
    if report:
        check_report_path(report, [*files, *filter(None, [config_path])])
    measured = source = None
    if logs:
        config, syntax = with_log_flags(load_config(config_path), reading)
        source = LogSource(logs, config, syntax, sort)
        with reading_progress() as on_progress:
            measured = measure_traffic(source.batches(on_progress), in_bytes=in_bytes)
    question = Question(spec, measured, in_bytes, per_object)
    solution = solve(question)
    answer = solution.answer
    if source:
        answer.lines, answer.reading = source.lines, source.reading
        answer.incomplete = source.incomplete
    if as_json:
        print_json(answer)
    else:
        _print_answer(answer, question.has_rates)
    if report:
        model_page(
            question, solve_curves(question, solution), log_name(files) if files else ""
        ).write(report)
    if answer.incomplete:
        raise SystemExit(1)


def _print_answer(answer: Answer, has_rates: bool) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    print(*wording.sentences(answer, has_rates), sep="\n")
    for header, rows in wording.tables(answer, has_rates):
        table = Table(header[0], box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for heading in header[1:]:
            table.add_column(heading, justify="right")
        for row in rows:
            table.add_row(*map(Text, row))
        print()
        print_table(table)
