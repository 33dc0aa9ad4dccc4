"""`ttld plan`: is the target reachable, with which TTL, at what size."""

import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer
from msgspec.structs import replace

from ttld.base.text import printable
from ttld.cli.flags import log as log_flags
from ttld.cli.flags import settings
from ttld.cli.flags.report import ReportFlag, check_outputs
from ttld.cli.progress import reading_progress
from ttld.cli.tables import print_json, print_rows
from ttld.config.file import dump_config, load_config
from ttld.config.flags import flag_name, naming_flag, with_flags
from ttld.config.settings import Config, TrafficModel
from ttld.config.values import parse_value, settings_of
from ttld.errors import UsageError
from ttld.offline.plan.plans import with_starts
from ttld.offline.plan.run import PlanResult, plan_log, plan_models
from ttld.offline.report import plan_text as wording
from ttld.offline.report.plan_page import plan_page
from ttld.offline.report.wording import CUT_SHORT, lines_sentence
from ttld.offline.source import LogSource

INFEASIBLE_EXIT_CODE = 3
_TEXT_WIDTH = 80
_MODEL_SETTINGS = settings_of(TrafficModel)
_NO_INPUT = (
    "there is nothing to plan from. Name a log file, or - for standard input. With no log, give "
    "--objects and --request-rate, or a traffic_model for every content type."
)


def _model_flag(setting: str, metavar: str, *other_names: str) -> Any:
    return typer.Option(
        flag_name(setting),
        *other_names,
        metavar=metavar,
        help=f"With no log. {_MODEL_SETTINGS[setting].help_text}",
    )


def command(
    *,
    context: typer.Context,
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FILE]...", help="Log files, plain or compressed. - is standard input."
        ),
    ] = None,
    config_path: settings.ConfigFlag = None,
    policy: settings.PolicyFlag = None,
    type_flags: settings.TypeFlags,
    objects: Annotated[str | None, _model_flag("objects", "N")] = None,
    request_rate: Annotated[str | None, _model_flag("request_rate", "N", "--rate")] = None,
    zipf: Annotated[str | None, _model_flag("zipf", "A")] = None,
    object_size: Annotated[str | None, _model_flag("object_size", "SIZE")] = None,
    one_hit_share: Annotated[str | None, _model_flag("one_hit_share", "SHARE")] = None,
    reading: log_flags.LogFlags,
    sort: log_flags.SortFlag = False,
    as_json: settings.JsonFlag = False,
    report: ReportFlag = None,
    write_config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a config whose loops start from the plan."),
    ] = None,
) -> None:
    """Find out if a target is reachable, with which TTL, and at what size.

    It reads a log once, or else takes a popularity law. A flag named after a setting applies to
    every content type. It exits 3 if a target is out of reach, and names one that works.
    """
    config, syntax = log_flags.with_log_flags(load_config(config_path), reading)
    # A fixed TTL that is yet to be found is planned as d-TTL's.
    finds_fixed_ttl = policy == "fixed" and type_flags.ttl is type_flags.filter_ttl is None
    config = with_flags(
        config, policy="d-ttl" if finds_fixed_ttl else policy, **type_flags._asdict()
    )
    model_flags = {name: context.params[name] for name in _MODEL_SETTINGS}
    check_outputs(report, "--write-config", write_config, files or [], config_path)
    if not files:
        config = _with_models(config, model_flags)
        planned = plan_models(config.content_types)
    elif any(text is not None for text in model_flags.values()):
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
        ready = with_starts(config, result.content_types, fixed=finds_fixed_ttl)
        write_config.write_text(dump_config(ready), encoding="utf-8")
    if report:
        plan_page(planned).write(report)
    infeasible = {
        name: plan for name, plan in result.content_types.items() if plan.feasible is False
    }
    for name in infeasible if as_json else ():
        print("ttld:", printable(wording.conclusion(name, infeasible[name])), file=sys.stderr)
    if result.incomplete or infeasible:
        raise typer.Exit(1 if result.incomplete else INFEASIBLE_EXIT_CODE)


def _with_models(config: Config, flags: dict[str, str | None]) -> Config:
    """`config` with the flags in every content type's traffic model."""
    values = {}
    for name, text in flags.items():
        if text is not None:
            with naming_flag(name):
                values[name] = parse_value(text, _MODEL_SETTINGS[name].kind)
    modelled = []
    for each in config.content_types:
        if each.traffic_model is not None:
            model = replace(each.traffic_model, **values)
        elif values.keys() >= {"objects", "request_rate"}:
            model = TrafficModel(**values)
        else:
            raise UsageError(_NO_INPUT)
        modelled.append(replace(each, traffic_model=model))
    return replace(config, content_types=tuple(modelled))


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
