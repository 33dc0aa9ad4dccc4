"""`ttld plan`: is the target reachable, with which TTL, at what size."""

import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

import click

from ttld.base.text import printable
from ttld.cli.flags.log import log_flags, sort_flag
from ttld.cli.flags.report import check_outputs, report_flag
from ttld.cli.flags.settings import (
    PATH,
    config_flag,
    content_type_flags,
    json_flag,
    setting_flag,
    text_flags,
)
from ttld.cli.progress import reading_progress
from ttld.cli.tables import print_json, print_rows
from ttld.config.file import dump_config, load_config
from ttld.config.flags import START_FLAGS
from ttld.config.settings import TrafficModel
from ttld.config.values import settings_of
from ttld.errors import UsageError
from ttld.logs.flags import LogFlags, with_log_flags
from ttld.offline.plan.flags import seeks_fixed_ttl, with_models, with_plan_flags
from ttld.offline.plan.plans import with_starts
from ttld.offline.plan.run import PlanResult, plan_log, plan_models
from ttld.offline.report import plan_text as wording
from ttld.offline.report.plan_page import plan_page
from ttld.offline.report.wording import CUT_SHORT, lines_sentence
from ttld.offline.source import LogSource

INFEASIBLE_EXIT_CODE = 3
_TEXT_WIDTH = 80
_MODEL_FLAGS = {
    name: setting_flag(
        TrafficModel,
        name,
        *(["--rate"] if name == "request_rate" else []),
        help=f"With no log. {setting.help_text}",
    )
    for name, setting in settings_of(TrafficModel).items()
}


@click.command()
@click.argument("files", nargs=-1, metavar="[FILE]...")
@config_flag
@text_flags("flags", content_type_flags(without=START_FLAGS))
@text_flags("model_flags", _MODEL_FLAGS)
@log_flags
@sort_flag
@json_flag
@report_flag
@click.option(
    "--write-config",
    type=PATH,
    metavar="FILE",
    help="Also write a config whose loops start from the plan.",
)
def command(
    files: Sequence[str],
    config_path: Path | None,
    flags: dict[str, str],
    model_flags: dict[str, str],
    reading: LogFlags,
    sort: bool,
    as_json: bool,
    report: Path | None,
    write_config: Path | None,
) -> None:
    """Find out if a target is reachable, with which TTL, and at what size.

    It reads a log once (- is standard input), or else takes a popularity law. A flag named after a
    setting applies to every content type.
    It exits 3 if a target is out of reach, and names one that works.
    """
    config, syntax = with_log_flags(load_config(config_path), reading)
    config = with_plan_flags(config, flags)
    check_outputs(report, "--write-config", write_config, files, config_path)
    if not files:
        config = with_models(config, model_flags)
        planned = plan_models(config.content_types)
    elif model_flags:
        raise UsageError("a plan is made from a log or from a popularity law. Give only one.")
    else:
        source = LogSource(files, config, syntax, sort)
        with reading_progress() as on_progress:
            planned = plan_log(source, config.content_types, on_progress, compare=bool(report))

    result = planned.result
    if as_json:
        print_json(result)
    else:
        _print_result(result)
    if write_config:
        ready = with_starts(config, result.content_types, fixed=seeks_fixed_ttl(flags))
        write_config.write_text(dump_config(ready), encoding="utf-8")
    if report:
        plan_page(planned).write(report)
    infeasible = {
        name: plan for name, plan in result.content_types.items() if plan.feasible is False
    }
    for name in infeasible if as_json else ():
        print("ttld:", printable(wording.conclusion(name, infeasible[name])), file=sys.stderr)
    if result.incomplete or infeasible:
        raise SystemExit(1 if result.incomplete else INFEASIBLE_EXIT_CODE)


def _print_paragraph(text: str) -> None:
    print("\n" + textwrap.fill(printable(text), _TEXT_WIDTH, break_on_hyphens=False))


def _print_result(result: PlanResult) -> None:
    """The details come first, so that the verdicts stay on the screen."""
    plans = result.content_types
    for name, plan in plans.items():
        if plan.curve:
            print(f"{printable(name)}: what each hit rate costs under {plan.policy}\n")
            print_rows(wording.FIGURE_HEADINGS, map(wording.figure_cells, plan.curve), 0)
            if che := wording.che_comparison(plan):
                _print_paragraph(che)
            print()
    print_rows(wording.SUMMARY_HEADINGS, wording.summary_rows(plans), 2)
    for name, plan in plans.items():
        _print_paragraph(wording.conclusion(name, plan))
    if result.lines:
        _print_paragraph(lines_sentence(result.lines))
    if result.incomplete:
        _print_paragraph(CUT_SHORT)
