"""`ttld check`: validates a config, and shows how sample lines are read."""

from pathlib import Path

import click

from ttld.base.text import printable
from ttld.cli.flags.log import log_flags
from ttld.cli.flags.settings import config_flag, json_flag
from ttld.cli.tables import print_json
from ttld.errors import UsageError
from ttld.logs.files.sample import read_sample
from ttld.logs.flags import LogFlags, with_log_flags
from ttld.offline.check import load_checked_config, probe_proxy, require_readable
from ttld.offline.report.check_text import config_lines, sample_lines


@click.command()
@click.argument("file", required=False)
@config_flag
@click.option("--sample", "sample_path", metavar="FILE", help="A log, or - for standard input.")
@click.option(
    "--lines",
    "requests_shown",
    type=click.IntRange(min=0),
    default=3,
    show_default=True,
    metavar="N",
    help="Requests of the sample to show.",
)
@click.option(
    "--probe/--no-probe",
    default=True,
    show_default=True,
    help="With `enforce`, test the proxy's purge endpoint.",
)
@log_flags
@json_flag
def command(
    file: str | None,
    config_path: Path | None,
    sample_path: str | None,
    requests_shown: int,
    probe: bool,
    reading: LogFlags,
    as_json: bool,
) -> None:
    """Validate a config, and show how sample lines are read.

    With --sample it shows the log's format and, for a few lines, each field and the content type.
    A FILE that ends in .yaml or .yml is taken as --config, and any other as --sample. It opens no
    listener, so it can run beside the daemon.
    """
    if file is not None:
        is_config = file.lower().endswith((".yaml", ".yml"))
        if config_path if is_config else sample_path:
            flag = "--config" if is_config else "--sample"
            raise UsageError(f"{printable(file)} is taken as {flag}, which is given too. Give one.")
        config_path, sample_path = (Path(file), sample_path) if is_config else (config_path, file)
    config, syntax = with_log_flags(load_checked_config(config_path), reading)
    sample = read_sample(sample_path, config, syntax, requests_shown) if sample_path else None
    if not as_json:
        sections = [config_lines(config_path, config)] if config_path or not sample else []
        sections += [sample_lines(sample_path, sample)] if sample_path and sample else []
        print("\n\n".join("\n".join(map(printable, lines)) for lines in sections), flush=True)
    endpoint = probe_proxy(config) if probe else None
    if as_json:
        print_json({"valid": True, "purge_endpoint": endpoint, "sample": sample})
    elif endpoint:
        print(printable(endpoint))
    if sample_path and sample:
        require_readable(sample_path, sample)
