"""The `--report` flag, which several commands share."""

from collections.abc import Sequence
from pathlib import Path

import click

from ttld.cli.flags.settings import PATH
from ttld.errors import UsageError
from ttld.offline.output_file import check_output_path

report_flag = click.option(
    "--report",
    type=PATH,
    metavar="FILE.html",
    help="Also write one self-contained page with charts. Needs the extra `report`.",
)


def check_outputs(
    report: Path | None,
    other_flag: str,
    other: Path | None,
    files: Sequence[str],
    config: Path | None,
) -> None:
    """Refuse, before any work, a report or a command's other file that cannot be written."""
    inputs = [*files, *([str(config)] if config else [])]
    if report and other and report.resolve() == other.resolve():
        raise UsageError(f"--report and {other_flag} name the same file. Give each its own.")
    if report:
        from ttld.offline.report.page import check_report_path

        check_report_path(report, inputs)
    if other:
        check_output_path(other, inputs)
