"""`ttld generate`: synthetic traffic, to a file, standard output or a socket."""

from typing import Any

import click

from ttld.cli.flags.groups import Flag
from ttld.cli.flags.settings import text_flags
from ttld.config.flags import flag_name
from ttld.workloads import FORMATS, PRESETS
from ttld.workloads.flags import deliver, generate_lines

_SHAPE: dict[str, Flag] = {
    "request_rate": click.option(
        "--request-rate", "--rate", metavar="N", help="Requests a second. Default: 650."
    ),
    **{
        name: click.option(flag_name(name), metavar=metavar, help=help_text)
        for name, metavar, help_text in (
            ("objects", "N", "Objects in the catalogue."),
            ("zipf", "A", "Exponent of their popularity law."),
            ("one_hit_share", "SHARE", "Share of requests for objects that never come back."),
            ("burst_share", "SHARE", "Share of requests that repeat one from seconds before."),
            ("day_cycle", "SHARE", "How far the rate falls from its daily peak."),
            ("flash_crowds", "N", "Flash crowds a day."),
            ("object_size", "SIZE", "Mean size of an object. Default: 600kB."),
        )
    },
}


@click.command()
@click.option(
    "--to",
    "--output",
    "-o",
    default="-",
    metavar="PLACE",
    help="A file (.gz, .zst, .xz and .bz2 are compressed), tcp://HOST:PORT, udp://HOST:PORT, "
    "unix:/path or unixgram:/path. Default: standard output.",
)
@click.option(
    "--preset", default="cdn", metavar="NAME", help=f"{' or '.join(PRESETS)}. Default: cdn."
)
@click.option("--requests", "-n", metavar="N", help="How many, such as 504M. Default: 1M.")
@click.option(
    "--duration",
    metavar="TIME",
    help="The log's span, such as 9d, or forever. With --requests it sets the rate.",
)
@click.option(
    "--seed", default=0, metavar="N", help="The same seed gives the same log. Default: 0."
)
@click.option(
    "--format",
    "format_name",
    metavar="NAME",
    help=f"{', '.join(FORMATS)}. Default: csv for a .csv file, else ltsv.",
)
@click.option(
    "--speed",
    metavar="X",
    help="Seconds of log a second, or max. Default: 1 to a socket, otherwise max.",
)
@click.option(
    "--start",
    metavar="TIME",
    help="now, a date or Unix seconds. Default: 2025-01-01 at max speed, else now.",
)
@text_flags("shape", _SHAPE)
def command(to: str, **flags: Any) -> None:
    """Write synthetic traffic to a file or a socket.

    The preset cdn has 70% of its objects asked for once, and 80% of its requests on 1% of its
    objects. The preset zipf is plain Poisson traffic. The last eight flags change either.
    """
    deliver(generate_lines(to, **flags), to)
