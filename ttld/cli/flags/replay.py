"""The flags that `replay` and `sweep` have beside a content type's settings."""

from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from ttld.offline.baselines import BASELINES, CAPACITY_HELP, LISTS_HELP, VIRTUAL_LISTS_HELP

FilesArgument = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="Log files, plain or compressed. - is standard input."),
]
AnyPolicyFlag = Annotated[
    str | None,
    typer.Option(
        "--policy",
        metavar="NAME",
        help=f"d-ttl, f-ttl, s-ttl or fixed. With --capacity: {', '.join(BASELINES)}.",
    ),
]
CapacityFlag = Annotated[str | None, typer.Option("--capacity", metavar="SIZE", help=CAPACITY_HELP)]
SeriesFlag = Annotated[
    Path | None,
    typer.Option("--series", metavar="FILE.csv", help="Also write the figures over time, as CSV."),
]


class ListFlags(NamedTuple):
    lists: Annotated[str | None, typer.Option(metavar="N", help=LISTS_HELP)] = None
    virtual_lists: Annotated[str | None, typer.Option(metavar="N", help=VIRTUAL_LISTS_HELP)] = None
