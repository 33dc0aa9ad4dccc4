"""How the flags on reading a log change a config."""

from collections.abc import Sequence
from typing import NamedTuple, get_args, get_type_hints

from msgspec import structs

from ttld.base.text import printable, suggest
from ttld.config.flags import flag_name
from ttld.config.settings import Config, LogSyntax
from ttld.errors import UsageError
from ttld.logs import check_syntax
from ttld.logs.formats.table import is_format_string


class LogFlags(NamedTuple):
    log_format: str | None = None
    field: Sequence[str] = ()
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    drop_query: bool = False
    drop_param: Sequence[str] = ()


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


def _mapping(flags: Sequence[str]) -> dict[str, str]:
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
    changes: dict[str, object] = {"fields": syntax.fields | _mapping(flags.field)}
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
    dropped = [name for flag in flags.drop_param for name in flag.split(",") if name]
    requests = structs.replace(
        config.requests,
        drop_query=flags.drop_query or config.requests.drop_query,
        drop_params=(*config.requests.drop_params, *dropped),
    )
    return structs.replace(config, requests=requests), syntax
