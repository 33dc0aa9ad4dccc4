"""`ttld model`: hit rates of classic caches, without a simulation."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer
from msgspec.structs import replace

from ttld.base.text import printable
from ttld.base.units import parse_size
from ttld.cli.flags import log as log_flags
from ttld.cli.flags.report import ReportFlag
from ttld.cli.flags.settings import ConfigFlag, JsonFlag
from ttld.cli.progress import reading_progress
from ttld.cli.tables import print_json, print_table
from ttld.config.file import load_config
from ttld.config.flags import flag_name, naming_flag
from ttld.config.nodes import parse_section
from ttld.config.rules import SettingError
from ttld.config.values import choices_of, parse_value, settings_of
from ttld.config.yaml_file import read_text
from ttld.errors import UsageError
from ttld.offline.model.answer import Answer
from ttld.offline.model.log_popularity import measure_traffic
from ttld.offline.model.question import Question
from ttld.offline.model.rules import check_spec
from ttld.offline.model.solve import solve
from ttld.offline.model.spec import ModelSpec
from ttld.offline.report import check_report_path
from ttld.offline.report import model_text as wording
from ttld.offline.report.model_page import build_page
from ttld.offline.source import LogSource, log_name

_SETTINGS = settings_of(ModelSpec)


def _flag(key: str, metavar: str | None = None, more: str = "") -> Any:
    return typer.Option(flag_name(key), metavar=metavar, help=_SETTINGS[key].help_text + more)


def command(
    *,
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FILE]...",
            help="A model (.yaml or .yml), whose keys the flags override; logs, or -; or both.",
        ),
    ] = None,
    policy: Annotated[str | None, _flag("policy", "lru|h-lru|lru-m|rand-m|rr|fifo|climb")] = None,
    objects: Annotated[str | None, _flag("objects", "N")] = None,
    zipf: Annotated[str | None, _flag("zipf", "A")] = None,
    capacity: Annotated[
        str | None, _flag("capacity", "M[,M...]", " With a log, a size such as 2GiB does too.")
    ] = None,
    lists: Annotated[str | None, _flag("lists", "H")] = None,
    virtual_lists: Annotated[str | None, _flag("virtual_lists", "V")] = None,
    burst: Annotated[str | None, _flag("burst", "Z")] = None,
    mix: Annotated[str | None, _flag("mix", "Q")] = None,
    method: Annotated[str | None, _flag("method", "exact|spa|fpi|rmf|mva|monte-carlo")] = None,
    request_rate: Annotated[str | None, _flag("request_rate", "R")] = None,
    warm_up: Annotated[bool, _flag("warm_up")] = False,
    per_object: Annotated[
        bool, typer.Option("--per-object", help="Add each object's hit rate to --json.")
    ] = False,
    as_json: JsonFlag = False,
    report: ReportFlag = None,
    config_path: ConfigFlag = None,
    reading: log_flags.LogFlags,
    sort: log_flags.SortFlag = False,
) -> None:
    """Compute hit rates of classic caches from a popularity law, a model file or a log.

    For example: ttld model --policy h-lru --lists 3 --objects 10000 --zipf 0.8 --capacity 1000
    """
    files = files or []
    model_files = [name for name in files if name.lower().endswith((".yaml", ".yml"))]
    logs = [name for name in files if name not in model_files]
    if per_object and not as_json:
        raise UsageError("--per-object adds to the JSON. Give --json as well.")
    if config_path and not logs:
        raise UsageError("--config says how logs are read. Give a model file without --config.")
    flags = _parse_flags(
        policy=policy,
        objects=objects,
        zipf=zipf,
        lists=lists,
        virtual_lists=virtual_lists,
        burst=burst,
        mix=mix,
        method=method,
        request_rate=request_rate,
        warm_up="true" if warm_up else None,
    )
    in_bytes = False
    if capacity is not None:
        flags["capacity"], in_bytes = _parse_capacity(capacity, has_sizes=bool(logs))
    spec = _load_spec(model_files, flags, from_log=bool(logs))
    if report:
        check_report_path(report, [*files, *filter(None, [config_path])])
    measured = source = None
    if logs:
        config, syntax = log_flags.with_log_flags(load_config(config_path), reading)
        source = LogSource(logs, config, syntax, sort)
        with reading_progress() as on_progress:
            measured = measure_traffic(source.batches(on_progress), in_bytes=in_bytes)
    question = Question(spec, measured, in_bytes, per_object)
    solution = solve(question)
    answer = solution.answer
    if source:
        answer.lines, answer.incomplete = source.lines, source.incomplete
    if as_json:
        print_json(answer)
    else:
        _print_answer(answer, question.has_rates)
    if report:
        build_page(question, solution, log_name(files) if files else "").write(report)
    if answer.incomplete:
        raise typer.Exit(1)


def _parse_flags(**flags: str | None) -> dict[str, Any]:
    given = {key: text for key, text in flags.items() if text is not None}
    return {key: _parse_flag(key, text) for key, text in given.items()}


def _parse_flag(key: str, text: str) -> Any:
    kind = choices_of(_SETTINGS[key].kind)[0][0]
    with naming_flag(key):
        return parse_value(text, getattr(kind, "item_type", kind))


def _parse_capacity(text: str, *, has_sizes: bool) -> tuple[tuple[int, ...], bool]:
    """Each list's capacity, and whether it is in bytes. Here a bare number counts objects."""
    parts = [part.strip() for part in text.split(",")]
    if any(re.fullmatch("0[0-9]{2}", part) for part in parts[1:]):
        raise UsageError(
            f"--capacity: '{printable(text, 40)}' has a thousands separator. Leave it out: "
            "commas separate lists."
        )
    units = {part.endswith("B") for part in parts}
    if units == {False}:
        return tuple(_parse_flag("capacity", re.sub(" ?objects?$", "", p)) for p in parts), False
    if units == {True} and has_sizes:
        return tuple(map(parse_size, parts)), True
    raise UsageError(
        "--capacity: give every list a number of objects. Only with a log, which has the objects' "
        "sizes, may you give every list a size instead."
    )


def _load_spec(model_files: list[str], flags: dict[str, Any], *, from_log: bool) -> ModelSpec:
    if len(model_files) > 1:
        raise UsageError(f"Give one model file; got {len(model_files)}.")

    def check(written: ModelSpec) -> None:
        try:
            check_spec(replace(written, **flags), from_log=from_log)
        except SettingError as error:
            if model_files and error.place[0] not in flags:
                raise
            raise UsageError(f"{flag_name(error.place[0])}: {error}") from None

    text = read_text(Path(model_files[0])) if model_files else ""
    return replace(parse_section(text, "".join(model_files), ModelSpec, check), **flags)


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
