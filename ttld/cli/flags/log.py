"""The flags that say how to read log files."""

from typing import Annotated, NamedTuple, get_args, get_type_hints

import typer
from msgspec import structs

from ttld.base.text import printable, suggest
from ttld.config.flags import flag_name
from ttld.config.settings import Config, LogSyntax
from ttld.errors import UsageError
from ttld.logs import check_syntax
from ttld.logs.formats.table import is_format_string

SortFlag = Annotated[
    bool, typer.Option("--sort", help="Sort the requests by time first. Big logs spill to TMPDIR.")
]


class LogFlags(NamedTuple):
    log_format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME|STRING",
            help="A name, an nginx log_format or an Apache LogFormat. Detected by default.",
        ),
    ] = None
    field: Annotated[
        list[str] | None,
        typer.Option(
            "--field",
            metavar="FIELD=NAME",
            help="The column, column number or JSON name that holds a field, such as key=url.",
        ),
    ] = None
    time_unit: Annotated[
        str | None,
        typer.Option(
            "--time-unit", metavar="s|ms|us|ns", help="The unit of times that are numbers."
        ),
    ] = None
    date_order: Annotated[
        str | None,
        typer.Option(
            "--date-order", metavar="dmy|mdy", help="How to read a date such as 01/02/2024."
        ),
    ] = None
    decimal: Annotated[
        str | None,
        typer.Option(
            "--decimal", metavar="point|comma", help="The decimal mark of numbers in CSV."
        ),
    ] = None
    drop_query: Annotated[
        bool, typer.Option("--drop-query", help="Leave the whole query out of the key.")
    ] = False
    drop_param: Annotated[
        list[str] | None,
        typer.Option(
            "--drop-param",
            metavar="NAME",
            help="Leave a query parameter, such as utm_*, out of the key.",
        ),
    ] = None


def _syntax_of(config: Config) -> LogSyntax:
    """The inputs' syntax if they agree on one, so that a replay reads what the daemon reads."""
    first, *others = (
        LogSyntax(**{name: getattr(source, name) for name in LogSyntax.__struct_fields__})
        for source in config.inputs or (LogSyntax(),)
    )
    if any(other != first for other in others):
        return LogSyntax()
    # A format with a name is found by detection, too, and then other files can still be read.
    return first if is_format_string(first.format) else structs.replace(first, format="auto")


def _mapping(flags: list[str]) -> dict[str, str]:
    mapping = {}
    for flag in flags:
        # `time=1,key=2` is two fields; `key=a,b` names one column.
        parts = flag.split(",")
        for pair in parts if all("=" in part for part in parts) else [flag]:
            field, equals, name = pair.partition("=")
            if not equals:
                raise UsageError(f"--field {printable(pair, 40)}: write it like --field key=url.")
            mapping[field.strip().lower()] = name.strip()
    return mapping


def with_log_flags(config: Config, flags: LogFlags) -> tuple[Config, LogSyntax]:
    """The config with the flags on keys applied, and the syntax of the files."""
    syntax = _syntax_of(config)
    changes: dict[str, object] = {"fields": syntax.fields | _mapping(flags.field or [])}
    if flags.log_format is not None:
        changes["format"] = flags.log_format
    hints = get_type_hints(LogSyntax)
    for setting in ("time_unit", "date_order", "decimal"):
        if (value := getattr(flags, setting)) is not None:
            valid = get_args(hints[setting])
            if value not in valid:
                flag = flag_name(setting)
                raise UsageError(
                    f"{flag} cannot be '{printable(value, 40)}'. {suggest(value, valid)}"
                )
            changes[setting] = value
    syntax = structs.replace(syntax, **changes)
    check_syntax(syntax)
    dropped = [name for flag in flags.drop_param or [] for name in flag.split(",") if name]
    requests = structs.replace(
        config.requests,
        drop_query=flags.drop_query or config.requests.drop_query,
        drop_params=(*config.requests.drop_params, *dropped),
    )
    return structs.replace(config, requests=requests), syntax
