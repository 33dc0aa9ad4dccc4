"""`ttld plan`: what a capacity gains, and what a target costs."""

import sys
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
from ttld.cli.tables import print_json, print_paragraph, print_rows
from ttld.config.file import dump_config, load_config
from ttld.config.flags import START_FLAGS
from ttld.config.settings import TrafficModel
from ttld.config.values import settings_of
from ttld.errors import UsageError
from ttld.logs.flags import LogFlags, with_log_flags
from ttld.offline.plan.flags import lines_to_add, seeks_fixed_ttl, with_models, with_plan_flags
from ttld.offline.plan.plans import with_starts
from ttld.offline.plan.run import plan_log, plan_models
from ttld.offline.report.plan_blocks import Block, Paste
from ttld.offline.report.plan_page import plan_page
from ttld.offline.report.plan_screen import plan_screen, plan_warnings
from ttld.offline.report.plan_text import conclusion
from ttld.offline.report.wording import Table
from ttld.offline.source import LogSource

INFEASIBLE_EXIT_CODE = 3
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
    """See what ttld would gain in a capacity, or what a hit-rate target would cost.

    With --capacity it compares ttld with the proxy's own LRU, and prints the settings to paste.
    With a target it finds the TTL and the size, and exits 3 if the target is out of reach.

    It reads a log once (- is standard input), or else takes a popularity law. A flag named after a
    setting applies to every content type.
    """
    written = load_config(config_path, capacity_follows="capacity" in flags)
    config, syntax = with_log_flags(written, reading)
    config = with_plan_flags(config, flags)
    config_lines, finds_fixed_ttl = lines_to_add(written, config), seeks_fixed_ttl(flags)
    check_outputs(report, "--write-config", write_config, files, config_path)
    if not files:
        config = with_models(config, model_flags)
        planned = plan_models(config.content_types, compare=bool(report))
    elif model_flags:
        raise UsageError("a plan is made from a log or from a popularity law. Give only one.")
    else:
        source = LogSource(files, config, syntax, sort)
        with reading_progress() as on_progress:
            planned = plan_log(
                source, config, on_progress, compare=bool(report), finds_fixed_ttl=finds_fixed_ttl
            )

    result = planned.result
    infeasible = {
        name: plan for name, plan in result.content_types.items() if plan.feasible is False
    }
    if as_json:
        print_json(result)
        conclusions = (conclusion(name, plan) for name, plan in infeasible.items())
        for warning in (*conclusions, *plan_warnings(result)):
            print("ttld:", printable(warning), file=sys.stderr)
    else:
        _print_blocks(plan_screen(planned, config_lines))
    if write_config:
        ready = with_starts(config, result.content_types, fixed=finds_fixed_ttl)
        write_config.write_text(dump_config(ready), encoding="utf-8")
    if report:
        plan_page(planned, config_lines).write(report)
    if result.incomplete or infeasible:
        raise SystemExit(1 if result.incomplete else INFEASIBLE_EXIT_CODE)


def _print_blocks(blocks: list[Block]) -> None:
    for block in blocks:
        if isinstance(block, Table):
            print()
            print_rows(*block)
        elif isinstance(block, Paste):
            print_paragraph(block.where)
            for line in block.text.splitlines():
                print(f"    {printable(line)}")
        else:
            print_paragraph(block)
