"""`ttld status`: a running daemon's table."""

from collections.abc import Mapping
from typing import Annotated

import typer

from ttld.base.text import printable
from ttld.cli.flags.settings import ConfigFlag, JsonFlag
from ttld.cli.tables import figures_table, print_json, print_table
from ttld.config.file import load_config
from ttld.daemon.web.client import base_url, fetch_figures


def command(
    address: Annotated[
        str | None,
        typer.Argument(
            metavar="[ADDRESS]",
            help="The daemon's HOST:PORT or URL. By default, the config's http.listen.",
        ),
    ] = None,
    http: Annotated[
        str | None,
        typer.Option(
            "--http", "--url", metavar="ADDRESS", help="The same, as `ttld run` takes it."
        ),
    ] = None,
    config: ConfigFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a running daemon's recent hit rates, its TTLs, and what became of its lines."""
    figures = fetch_figures(base_url(address or http or load_config(config).http.listen))
    if as_json:
        print_json(figures)
        return
    print_table(figures_table(figures.content_types, recent=True))
    lines = figures.lines
    print(
        f"\n{lines.received:,} lines: {lines.accepted:,} accepted, "
        f"{_with_reasons('skipped', lines.skipped)}, {_with_reasons('rejected', lines.rejected)}"
    )


def _with_reasons(outcome: str, counts: Mapping[str, int]) -> str:
    reasons = ", ".join(f"{printable(reason)} {count:,}" for reason, count in counts.items())
    return f"{sum(counts.values()):,} {outcome}" + (f" ({reasons})" if reasons else "")
