"""The flags that say how to read log files."""

import click

from ttld.cli.flags.groups import flag_group
from ttld.cli.flags.settings import setting_flag
from ttld.config.settings import LogSyntax, Requests
from ttld.logs.flags import LogFlags

sort_flag = click.option(
    "--sort", is_flag=True, help="Sort the requests by time first. Big logs spill to TMPDIR."
)
log_flags = flag_group(
    "reading",
    LogFlags,
    {
        "log_format": click.option(
            "--format",
            "log_format",
            metavar="NAME|STRING",
            help="A name, an nginx log_format or an Apache LogFormat. Detected by default.",
        ),
        "field": click.option(
            "--field",
            multiple=True,
            metavar="FIELD=NAME",
            help="The column, column number or JSON name that holds a field, such as key=url.",
        ),
        **{name: setting_flag(LogSyntax, name) for name in ("time_unit", "date_order", "decimal")},
        "drop_query": setting_flag(Requests, "drop_query", is_flag=True),
        "drop_param": click.option(
            "--drop-param",
            multiple=True,
            metavar="NAME",
            help="Leave a query parameter, such as utm_*, out of the key.",
        ),
    },
)
