"""`ttld status`: a running daemon's table."""

from collections.abc import Mapping
from pathlib import Path

import click

from ttld.base.text import printable
from ttld.cli.flags.settings import config_flag, json_flag
from ttld.cli.tables import figures_table, print_json, print_table
from ttld.config.file import load_config
from ttld.daemon.web.client import base_url, fetch_figures


@click.command()
@click.argument("address", required=False)
@click.option("--http", "--url", metavar="ADDRESS", help="The same, as `ttld run` takes it.")
@config_flag
@json_flag
def command(address: str | None, http: str | None, config_path: Path | None, as_json: bool) -> None:
    """Show a running daemon's recent hit rates, its TTLs, and what became of its lines.

    ADDRESS is the daemon's HOST:PORT or URL. By default, it is the config's http.listen.
    """
    figures = fetch_figures(base_url(address or http or load_config(config_path).http.listen))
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
