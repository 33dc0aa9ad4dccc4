"""`ttld status`: a running daemon's table."""

from collections.abc import Mapping
from pathlib import Path

import click

from ttld.base.text import printable
from ttld.base.units import format_size
from ttld.cli.flags.settings import config_flag, json_flag
from ttld.cli.live_tables import space_table, types_table
from ttld.cli.tables import print_json, print_table
from ttld.config.file import load_config
from ttld.daemon.web.api import Assessment, LiveStatus, format_saving
from ttld.daemon.web.client import base_url, fetch_figures, fetch_status
from ttld.errors import UsageError


@click.command()
@click.argument("address", required=False)
@click.option("--http", "--url", metavar="ADDRESS", help="The same, as `ttld run` takes it.")
@config_flag
@json_flag
def command(address: str | None, http: str | None, config_path: Path | None, as_json: bool) -> None:
    """Show a running daemon's real and simulated hit rates, and whether it purges.

    ADDRESS is the daemon's HOST:PORT or URL. By default, it is the config's http.listen.
    """
    url = base_url(address or http or _address_in(config_path))
    figures = fetch_figures(url)
    if as_json:
        print_json(figures)
        return
    status = fetch_status(url)
    if status:
        print(_sentence(status.assessment), end="\n\n")
    print_table(types_table(figures.content_types, status))
    if status:
        _print_spaces(status)
        _print_notes(status)
    lines = figures.lines
    print(
        f"\n{lines.received:,} lines: {lines.accepted:,} accepted, "
        f"{_with_reasons('skipped', lines.skipped)}, {_with_reasons('rejected', lines.rejected)}"
    )
    if status and status.reading:
        print(printable(status.reading))


def _address_in(config_path: Path | None) -> str:
    """The daemon runs on after a reload of a bad config, and is then most wanted."""
    try:
        return load_config(config_path).http.listen
    except UsageError as error:
        raise UsageError(f"{error}\nTo ask the daemon anyway: ttld status HOST:PORT") from error


def _sentence(assessment: Assessment) -> str:
    return printable(f"{assessment.label}. {' '.join(assessment.detail.split())}".strip())


def _print_spaces(status: LiveStatus) -> None:
    for name, space in status.spaces.items():
        capacity, held = format_size(space.capacity_bytes), format_size(space.simulated_size_bytes)
        print(f"\nCapacity {printable(name)}: {capacity}, of which the simulation holds {held}.")
        print_table(space_table(space))
        print(_sentence(space.assessment))
        if space.saved_requests is not None and space.saved_bytes is not None:
            saving = format_saving(space.saved_requests, space.saved_bytes)
            print(f"Saved at the origin, against the simulated LRU: {saving}.")


def _print_notes(status: LiveStatus) -> None:
    """Why types are not purged, and whatever else needs attention."""
    types = status.content_types
    names_by_reason: dict[str, list[str]] = {}
    for name, each in types.items():
        if each.why:
            names_by_reason.setdefault(f"{each.treatment}. {each.why}", []).append(name)
    notes = [
        printable(f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} {why}")
        for why, names in names_by_reason.items()
    ]
    said = {each.why for each in types.values()}
    judged = [*status.parts.items(), *((name, each.assessment) for name, each in types.items())]
    notes += [
        f"{printable(name)}: {_sentence(assessment)}"
        for name, assessment in judged
        if assessment.level in ("warning", "bad") and assessment.detail not in said - {""}
    ]
    if any(each.hit_rates.real_object is not None for each in types.values()):
        notes.append(
            "Real rates are of the requests that succeeded in the last minute (or ever, if few)."
        )
    else:
        notes.append("No real hit rate is known: the log has given no cache status.")
    if status.spaces:
        notes.append(
            "A capacity's rates cover the last minute; a type's simulated ones, its own window."
        )
    print("", *notes, sep="\n")


def _with_reasons(outcome: str, counts: Mapping[str, int]) -> str:
    reasons = ", ".join(f"{printable(reason)} {count:,}" for reason, count in counts.items())
    return f"{sum(counts.values()):,} {outcome}" + (f" ({reasons})" if reasons else "")
